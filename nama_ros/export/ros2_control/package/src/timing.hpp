// The manager's time, and the model's periods within it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "configuration.hpp"

namespace exported_controller
{

// Seconds that never run backwards, and that pass over a setting of the system's clock.
class Timeline
{
  public:
    // Takes the manager's time and a steady clock's, in nanoseconds. True if a simulator was reset.
    bool advance(std::int64_t time, std::int64_t steady, bool is_simulated)
    {
        const std::int64_t step = time - time_.value_or(time), steady_step = steady - steady_;
        const bool was_set = !is_simulated && (step < 0 || step - steady_step > LEAST_SETTING);
        elapsed_ += was_set ? steady_step : std::max<std::int64_t>(step, 0);
        time_ = time;
        steady_ = steady;
        return is_simulated && 1e-9 * static_cast<double>(-step) > EXPORTED_PERIOD;
    }
    double now() const { return 1e-9 * static_cast<double>(elapsed_); }

  private:
    static constexpr std::int64_t LEAST_SETTING = 500'000'000;

    std::optional<std::int64_t> time_;
    std::int64_t steady_ = 0, elapsed_ = 0;
};

// Chooses the update that lies nearest to the start of each period.
class Schedule
{
  public:
    // `cycle` is the time between the manager's updates.
    explicit Schedule(double cycle = EXPORTED_PERIOD) : cycle_(std::min(cycle, EXPORTED_PERIOD)) {}

    // How many periods have begun since the last that was served; 0 if the next is still to come.
    double periods_at(double now)
    {
        const double late = now - due_.value_or(now);
        if (late < -cycle_ / 2)
            return 0;
        // A manager that is no faster than the model sets the pace, and so does a stall.
        const bool keeps_grid =
            cycle_ < 0.999 * EXPORTED_PERIOD && late < std::min(cycle_, EXPORTED_PERIOD / 2);
        due_ = (keeps_grid ? now - late : now) + EXPORTED_PERIOD;
        return 1 + std::max(std::round(late / EXPORTED_PERIOD), 0.0);
    }

  private:
    double cycle_;
    std::optional<double> due_;
};

} // namespace exported_controller
