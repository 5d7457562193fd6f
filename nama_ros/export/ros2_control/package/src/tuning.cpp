#include "tuning.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>

#include "exported_plugin.h"
#include "text.hpp"

namespace exported_controller
{
namespace
{

const char *const EXPORT_AGAIN = "change it in the file, and export again";

double steady_seconds()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// The settings by key, each checked as it is asked for.
class Proposal
{
  public:
    std::string changed_keys;

    explicit Proposal(const std::vector<Setting> &settings)
    {
        for (Setting &each : file_settings())
            file_[each.key] = std::move(each.numbers);
        for (const Setting &each : settings)
            given_[each.key] = each.numbers;
    }

    exported_values weight(const std::string &key, std::size_t size)
    {
        if (!is_changed(key))
            return {};
        const std::vector<double> &numbers = given_.at(key);
        const std::size_t count = numbers.size();
        if (count == 0 && key == "cost.QN")
            throw Refusal(key, text("the file gives numbers; for riccati, ", EXPORT_AGAIN));
        if (count != 1 && count != size && count != size * size)
            throw Refusal(key, text("needs one number, a diagonal of ", size, " or a matrix of ",
                                    size * size, ", not ", count));
        for (std::size_t i = 0; i < count; i++) {
            if (!std::isfinite(numbers[i]))
                throw Refusal(key, "must be finite");
            if (numbers[i] < 0 && (count <= size || i % (size + 1) == 0))
                throw Refusal(key, "cannot be negative");
        }
        return changed(key);
    }

    exported_limits limits(const std::string &name)
    {
        const std::string group = "constraints." + name;
        if (!file_.count(group + ".min"))
            return {};
        const std::string min = group + ".min", max = group + ".max", penalty = group + ".penalty";
        for (std::size_t i = 0; i < file_.at(min).size(); i++) {
            const double low = entry(min, i), high = entry(max, i);
            if (low > high || low == INFINITY || high == -INFINITY)
                throw Refusal(group, text("min ", low, " and max ", high, " leave no room"));
            if (entry(penalty, i) < 0)
                throw Refusal(penalty, "cannot be negative");
        }
        return {changed(min), changed(max), changed(penalty)};
    }

    // All of them, since the controller takes none singly.
    exported_values constants()
    {
        bool has_changed = false;
        for (auto name = exported_constant_names; *name; name++) {
            const std::string key = text("model.constants.", *name);
            if (!std::isfinite(constants_.emplace_back(entry(key, 0))))
                throw Refusal(key, "must be finite");
            has_changed |= changed(key).count > 0;
        }
        return {constants_.data(), has_changed ? EXPORTED_CONSTANTS : 0};
    }

    // Of a vector. One that is no parameter is infinite, as the inputs' penalty is.
    double entry(const std::string &key, std::size_t index) const
    {
        if (!file_.count(key))
            return INFINITY;
        const std::vector<double> &numbers = given_.at(key);
        const std::size_t size = file_.at(key).size();
        if (numbers.size() != 1 && numbers.size() != size)
            throw Refusal(key, text("needs one number", size > 1 ? text(" or ", size) : "", ", not ",
                                    numbers.size()));
        const double number = numbers[numbers.size() == 1 ? 0 : index];
        if (std::isnan(number))
            throw Refusal(key, "cannot be NaN");
        return number;
    }

  private:
    bool is_changed(const std::string &key) const
    {
        return file_.count(key) && given_.at(key) != file_.at(key);
    }

    exported_values changed(const std::string &key)
    {
        if (!is_changed(key))
            return {};
        append_listed(changed_keys, key);
        return {given_.at(key).data(), static_cast<int>(given_.at(key).size())};
    }

    std::map<std::string, std::vector<double>> file_, given_;
    std::vector<double> constants_;
};

exported_changes changes_in(Proposal &proposal)
{
    exported_changes changes{};
    changes.Q = proposal.weight("cost.Q", EXPORTED_STATES);
    changes.R = proposal.weight("cost.R", EXPORTED_INPUTS);
    changes.R_delta = proposal.weight("cost.R_delta", EXPORTED_INPUTS);
    changes.Qy = proposal.weight("cost.Qy", EXPORTED_OUTPUTS);
    changes.QN = proposal.weight("cost.QN", EXPORTED_STATES);
    for (int i = 0; i < EXPORTED_CONSTRAINTS; i++)
        changes.limits[i] = proposal.limits(exported_constraint_names[i]);
    changes.constants = proposal.constants();
    return changes;
}

void read_input_limits(const Proposal &proposal, Tuning &tuning)
{
    for (std::size_t i = 0; i < EXPORTED_INPUTS; i++) {
        const double low = tuning.low[i] = proposal.entry("constraints.input.min", i);
        const double high = tuning.high[i] = proposal.entry("constraints.input.max", i);
        if (SAFE_INPUT_IS_GIVEN && (exported_safe_input[i] < low || exported_safe_input[i] > high))
            throw Refusal("safety.safe_input",
                          text(exported_safe_input[i], " for ", exported_input_names[i],
                               " is outside constraints.input, ", low, " to ", high));
        const double down = proposal.entry("constraints.input_rate.min", i);
        const double up = proposal.entry("constraints.input_rate.max", i);
        const bool is_hard = std::isinf(proposal.entry("constraints.input_rate.penalty", i));
        tuning.rate_step[i] =
            is_hard ? std::min(std::abs(down), std::abs(up)) * EXPORTED_PERIOD : INFINITY;
    }
}

} // namespace

std::vector<double> numbers_in(const std::string &key, const std::string &written)
{
    if (written == "riccati" && key == "cost.QN")
        return {};
    std::string spaced = written;
    std::replace_if(
        spaced.begin(), spaced.end(),
        [](char each) { return each == ',' || each == ';' || each == '[' || each == ']'; }, ' ');
    std::istringstream words(spaced);
    std::vector<double> numbers;
    for (std::string word; words >> word;) {
        const std::string size = word.substr(word[0] == '-' || word[0] == '+');
        std::istringstream digits(word);
        digits.imbue(std::locale::classic());
        double number = word[0] == '-' ? -INFINITY : INFINITY;
        if (size != "inf" && size != ".inf" && !(digits >> number && digits.eof()))
            throw Refusal(key, text("'", word.substr(0, 40), "' is not a number"));
        numbers.push_back(number);
    }
    if (numbers.empty())
        throw Refusal(key, "has no numbers");
    return numbers;
}

std::unique_ptr<Tuning> make_tuning(const std::vector<Setting> &settings)
{
    Proposal proposal(settings);
    const exported_changes changes = changes_in(proposal);
    auto tuning = std::make_unique<Tuning>(); // zeroed, so that no page is first touched in the loop
    read_input_limits(proposal, *tuning);
    if (exported_init(&tuning->memory, steady_seconds) != EXPORTED_OK)
        throw Refusal("exported.c", "does not suit this compiler or processor");
    const int status = exported_update(&tuning->memory, &changes);
    if (status == EXPORTED_NEEDS_EXPORT)
        throw Refusal(proposal.changed_keys,
                      text("the exported controller has no room for this, as for a limit that the "
                           "file leaves out, or for what shapes a linear model or a terminal set; ",
                           EXPORT_AGAIN));
    if (status != EXPORTED_OK)
        throw Refusal(proposal.changed_keys,
                      "the cost would have no single minimum: each weight must be symmetric and "
                      "semidefinite, and every use of the inputs must cost something");
    if (exported_set_deadline(&tuning->memory, proposal.entry("solver.deadline", 0)) != EXPORTED_OK)
        throw Refusal("solver.deadline", "must be above zero");
    exported_plugin_prepare(&tuning->memory);
    return tuning;
}

} // namespace exported_controller
