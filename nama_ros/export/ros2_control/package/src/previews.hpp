// References and signals: checked in the thread that receives them, and played in the control loop.
#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "mailbox.hpp"
#include "tally.hpp"

namespace exported_controller
{

// One row, or one a period from the first solve that uses them. The last row is held.
class Preview
{
  public:
    // `largest` has a bound for each value of a row, or is null.
    Preview(std::size_t width, const double *largest) : width_(width), largest_(largest) {}

    // For one receiving thread. Returns why the values were dropped, or nothing.
    std::string offer(const double *values, std::size_t count);
    // Whether the newest message is still on offer to newcomers, and so outlasts a deactivation.
    std::atomic<bool> is_latched{false};

    // The rest is for the control loop.
    void restart();
    // Whether a message has come, and replaced the last.
    bool take();
    void clear() { is_in_force_ = false; }
    std::size_t length() { return messages_.current().size() / width_; }
    // From now on; no rows if no message is in force.
    exported_preview rows(double now);

  private:
    const std::size_t width_;
    const double *const largest_;
    Mailbox<std::vector<double>> messages_;
    bool is_in_force_ = false, repeats_ = false;
    std::optional<double> start_;
};

class References
{
  public:
    Preview topic{REFERENCE_SIZE, nullptr};

    explicit References(Tally &tally) : tally_(tally) {}
    void restart();
    void take_message(double now);
    // What a preceding controller wrote, in ROS's units. NaN leaves a value as it is.
    void take_chained(const double *written, double now);
    // No rows stand for the configured reference.
    exported_preview rows(double now);

  private:
    Tally &tally_;
    std::optional<Reference> chained_;
    std::optional<double> heard_at_;
};

class Signals
{
  public:
    Preview topic{EXPORTED_SIGNALS, MAX_SIGNAL.data()};

    explicit Signals(Tally &tally) : tally_(tally) {}
    void restart();
    // No rows stand for the configured signals.
    exported_preview rows(double now);

  private:
    Tally &tally_;
    std::optional<double> known_until_;
};

} // namespace exported_controller
