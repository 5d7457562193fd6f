cmake_minimum_required(VERSION 3.16)
project(test_robot CXX)

find_package(ament_cmake REQUIRED)
find_package(controller_interface REQUIRED)
find_package(pluginlib REQUIRED)

add_library(test_robot SHARED arm.cpp)
add_library(meter SHARED meter.cpp)
target_link_libraries(test_robot controller_interface::controller_interface pluginlib::pluginlib)
target_link_libraries(meter controller_interface::controller_interface)

pluginlib_export_plugin_description_file(controller_interface plugins.xml)
pluginlib_export_plugin_description_file(hardware_interface plugins.xml)
install(TARGETS test_robot meter LIBRARY DESTINATION lib)
ament_package()
