// The commands of the recent past, and whether the plant follows them.
#pragma once

#include <array>

#include "tally.hpp"

namespace exported_controller
{

// An input follows if its applied value lies among the recent commands, or is closing on them. If it
// does not, the applied value counts in their place, as far as two samples in a row agree.
class AppliedInputs
{
  public:
    explicit AppliedInputs(Tally &tally) : tally_(tally) { restart(); }

    void restart();
    // Forgets the applied values, but not the commands.
    void forget();
    void begin_from(const Input &in_force) { sent_.fill(in_force); }
    // The command of one period.
    void add(Input command);
    const Input &last() const { return sent_[0]; }

    // `applied` is NaN where it is unknown. `rate_step` is how far each input may move in a period.
    void compare(const Input &applied, const Input &rate_step);
    // Tells the exported controller what has acted on the plant.
    void write_past(exported_memory *memory) const;

  private:
    bool is_closing(std::size_t input, double applied, double shortfall, double noticeable) const;

    Tally &tally_;
    std::array<Input, EXPORTED_PAST_INPUTS + 1> sent_{}; // newest first
    Input low_{}, high_{};                               // the plant has had them clipped to these
    std::array<Input, PROGRESS_SAMPLES> earlier_{};      // applied values, newest first
    std::size_t earlier_count_ = 0;
    Input differing_{}; // a signed share of the recent past
};

} // namespace exported_controller
