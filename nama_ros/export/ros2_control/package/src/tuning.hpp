// A controller with other weights, limits or constants, made away from the control loop.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "configuration.hpp"

namespace exported_controller
{

struct Tuning {
    exported_memory memory;
    Input low, high, rate_step;
};

// Says which key is wrong, and why.
struct Refusal : std::runtime_error {
    Refusal(const std::string &key, const std::string &cause) : runtime_error(key + ": " + cause) {}
};

// Reads `riccati`, or numbers between spaces, commas, semicolons and brackets. May throw Refusal.
std::vector<double> numbers_in(const std::string &key, const std::string &written);

// `settings` are those of file_settings(), with any numbers. This is slow, and may throw Refusal.
std::unique_ptr<Tuning> make_tuning(const std::vector<Setting> &settings);

} // namespace exported_controller
