#include "applied.hpp"

#include <algorithm>
#include <cmath>

#include "exported_plugin.h"

namespace exported_controller
{

template <std::size_t N> static void push_front(std::array<Input, N> &rows, const Input &newest)
{
    std::copy_backward(rows.begin(), rows.end() - 1, rows.end());
    rows[0] = newest;
}

void AppliedInputs::restart()
{
    forget();
    differing_.fill(0);
    for (auto &each : tally_.following)
        each = Following::FOLLOWS;
}

void AppliedInputs::forget()
{
    earlier_count_ = 0;
    low_.fill(-INFINITY);
    high_.fill(INFINITY);
}

void AppliedInputs::add(Input command) { push_front(sent_, command); }

void AppliedInputs::compare(const Input &applied, const Input &rate_step)
{
    static_assert(SHOWN_COMMANDS <= EXPORTED_PAST_INPUTS + 1);
    for (std::size_t i = 0; i < EXPORTED_INPUTS; i++) {
        double least = sent_[0][i], most = least;
        for (std::size_t age = 1; age < SHOWN_COMMANDS; age++) {
            least = std::min(least, sent_[age][i]);
            most = std::max(most, sent_[age][i]);
        }
        const double commanded = std::clamp(applied[i], least, most);
        const double previous = earlier_count_ ? earlier_[0][i] : commanded;
        const double agreed =
            std::clamp(commanded, std::min(previous, applied[i]), std::max(previous, applied[i]));
        const double shortfall = commanded - agreed, tolerance = APPLIED_TOLERANCE[i];
        // Under a rate limit, the command stays only one step ahead of a plant that is stuck.
        const double noticeable = std::max(tolerance, std::min(NOTICEABLE[i], rate_step[i] / 2));
        const bool is_stuck = std::abs(shortfall) > 0 && !std::isnan(previous) &&
                              !is_closing(i, applied[i], shortfall, noticeable);
        low_[i] = is_stuck ? agreed - tolerance : -INFINITY;
        high_[i] = is_stuck ? agreed + tolerance : INFINITY;

        const bool differs = is_stuck && std::abs(shortfall) > noticeable;
        differing_[i] += SMOOTHING * ((differs ? std::copysign(1.0, shortfall) : 0) - differing_[i]);
        const bool lasts = std::abs(differing_[i]) > LASTING_SHARE;
        tally_.following[i] = std::isnan(applied[i]) ? Following::UNKNOWN
                              : lasts                ? Following::STUCK
                                                     : Following::FOLLOWS;
    }
    push_front(earlier_, applied);
    earlier_count_ = std::min(earlier_count_ + 1, earlier_.size());
}

// Steadily; or by more than noise since the last sample, as a filtered outlier fades.
bool AppliedInputs::is_closing(std::size_t input, double applied, double shortfall,
                               double noticeable) const
{
    if (earlier_count_ == 0)
        return false;
    const double side = std::copysign(1.0, shortfall);
    const double least = LEAST_PROGRESS * static_cast<double>(earlier_count_) * std::abs(shortfall);
    return (applied - earlier_[earlier_count_ - 1][input]) * side > least ||
           (applied - earlier_[0][input]) * side > least + noticeable;
}

void AppliedInputs::write_past(exported_memory *memory) const
{
    for (int age = 0; age < EXPORTED_PAST_INPUTS; age++) {
        Input acted = sent_[age];
        for (std::size_t i = 0; i < EXPORTED_INPUTS; i++)
            acted[i] = std::clamp(acted[i], low_[i], high_[i]);
        exported_plugin_set_past_input(memory, age, acted.data());
    }
}

} // namespace exported_controller
