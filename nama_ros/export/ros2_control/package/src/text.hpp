#pragma once

#include <locale>
#include <sstream>
#include <string>

namespace exported_controller
{

// The parts, one after another. It allocates, so it is not for the control loop.
template <typename... Parts> std::string text(const Parts &...parts)
{
    std::ostringstream stream;
    stream.imbue(std::locale::classic());
    (stream << ... << parts);
    return stream.str();
}

inline void append_listed(std::string &list, const std::string &item)
{
    list += list.empty() ? item : ", " + item;
}

} // namespace exported_controller
