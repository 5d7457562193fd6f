// What the file says about the interfaces and about failures. The rest is in exported.c.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "exported.h"

namespace exported_controller
{

/* @values */

using Input = std::array<double, EXPORTED_INPUTS>;
using Reference = std::array<double, REFERENCE_SIZE>;
// The values of the state interfaces, in the hardware's units.
using Reading = std::array<double, STATE_INTERFACES.size()>;

// The parameters that may change, with the file's values. No numbers stand for `riccati`.
struct Setting {
    std::string key;
    std::vector<double> numbers;
};

inline std::vector<Setting> file_settings() { return {/* @settings */}; }

} // namespace exported_controller
