// Puts a tally in words, away from the control loop.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "tally.hpp"

namespace exported_controller
{

struct Health {
    enum Level { OK, WARN, ERROR } level; // as in diagnostic_msgs
    std::string summary;
    std::vector<std::pair<std::string, std::string>> figures;
};

// What the user should know of a manager that updates every `cycle` seconds; or nothing.
std::string rate_warning(double cycle);

class Reporter
{
  public:
    Reporter(Tally &tally, std::vector<std::string> state_interfaces);

    // Counts a message that was dropped. `kind` is DROPPED_REFERENCE or DROPPED_SIGNALS.
    void count_drop(Event kind, const std::string &cause);
    // What is new, but each cause at most once in a few seconds.
    std::vector<std::string> warnings(double now);
    Health health();

  private:
    std::string warning_of(Event kind) const;
    std::string inputs_that(Following state) const;
    std::vector<std::string> complaints() const;

    Tally &tally_;
    const std::vector<std::string> state_interfaces_;
    std::map<Event, std::string> drop_causes_;
    std::array<std::size_t, EVENT_KINDS> warned_counts_{}, reported_counts_{};
    std::map<std::string, double> warned_at_;
};

} // namespace exported_controller
