// Hardware and a preceding controller for the plug-in's tests. The mock does not move under effort.
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <vector>

#include <controller_interface/chainable_controller_interface.hpp>
#include <hardware_interface/system_interface.hpp>
#include <pluginlib/class_list_macros.hpp>

namespace test_robot
{

using controller_interface::CallbackReturn;
using Pair = std::array<double, 2>;

// Two links with point masses at their ends, hanging at angles of zero. Each cycle adds a row to the
// file `record`: the time, the positions, the velocities, and the commands.
class Arm : public hardware_interface::SystemInterface
{
  public:
    ~Arm() override
    {
        if (record_)
            std::fclose(record_);
    }

    CallbackReturn on_configure(const rclcpp_lifecycle::State &) override
    {
        record_ = std::fopen(info_.hardware_parameters.at("record").c_str(), "wb");
        return record_ ? CallbackReturn::SUCCESS : CallbackReturn::ERROR;
    }

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    std::vector<hardware_interface::StateInterface> export_state_interfaces() override
    {
        std::vector<hardware_interface::StateInterface> interfaces;
        for (std::size_t i = 0; i < 2; i++) {
            interfaces.emplace_back(info_.joints[i].name, "position", &shown_[i]);
            interfaces.emplace_back(info_.joints[i].name, "velocity", &velocity_[i]);
        }
        return interfaces;
    }

    std::vector<hardware_interface::CommandInterface> export_command_interfaces() override
    {
        std::vector<hardware_interface::CommandInterface> interfaces;
        for (std::size_t i = 0; i < 2; i++)
            interfaces.emplace_back(info_.joints[i].name, "effort", &effort_[i]);
        interfaces.emplace_back(info_.joints[0].name, "encoder_fault", &encoder_fault_);
        return interfaces;
    }

    hardware_interface::return_type read(const rclcpp::Time &,
                                         const rclcpp::Duration &period) override
    {
        // A busy test machine's stall is no part of the test, so the arm waits it out.
        for (double left = std::min(period.seconds(), 0.005); left > 0; left -= STEP)
            advance(std::min(left, STEP));
        shown_ = encoder_fault_ > 0 ? Pair{NAN, NAN} : position_;
        return hardware_interface::return_type::OK;
    }

    hardware_interface::return_type write(const rclcpp::Time &, const rclcpp::Duration &) override
    {
        const std::chrono::duration<double> now = std::chrono::steady_clock::now().time_since_epoch();
        const double row[] = {now.count(),  position_[0], position_[1], velocity_[0],
                              velocity_[1], effort_[0],   effort_[1]};
        std::fwrite(row, sizeof row, 1, record_);
        return hardware_interface::return_type::OK;
    }

  private:
    static constexpr double STEP = 1e-4;

    void advance(double seconds)
    {
        const double m1 = 1.5, m2 = 1.0, l1 = 0.5, l2 = 0.4, g = 9.81, friction = 0.1;
        const auto [q1, q2] = position_;
        const auto [w1, w2] = velocity_;
        const double h = m2 * l1 * l2, c = m2 * l2 * l2, b = c + h * std::cos(q2);
        const double a = (m1 + m2) * l1 * l1 + c + 2 * h * std::cos(q2);
        const double g2 = m2 * g * l2 * std::sin(q1 + q2),
                     g1 = (m1 + m2) * g * l1 * std::sin(q1) + g2;
        const double e1 = torque(0) + h * std::sin(q2) * (2 * w1 + w2) * w2 - g1 - friction * w1;
        const double e2 = torque(1) - h * std::sin(q2) * w1 * w1 - g2 - friction * w2;
        velocity_[0] += seconds * (c * e1 - b * e2) / (a * c - b * b);
        velocity_[1] += seconds * (a * e2 - b * e1) / (a * c - b * b);
        for (std::size_t i = 0; i < 2; i++)
            position_[i] += seconds * velocity_[i];
    }

    double torque(std::size_t joint) const { return std::isnan(effort_[joint]) ? 0 : effort_[joint]; }

    Pair position_{}, shown_{}, velocity_{}, effort_{NAN, NAN};
    double encoder_fault_ = 0;
    std::FILE *record_ = nullptr;
};

// Writes the parameter `values` to `interfaces`. It reads them in its update,
// which allocates and locks, and so shows that the meter can count.
class Writer : public controller_interface::ChainableControllerInterface
{
    using Configuration = controller_interface::InterfaceConfiguration;
    using Kind = controller_interface::interface_configuration_type;

  public:
    CallbackReturn on_init() override
    {
        names_ = auto_declare<std::vector<std::string>>("interfaces", {});
        auto_declare<std::vector<double>>("values", {});
        return CallbackReturn::SUCCESS;
    }

    Configuration command_interface_configuration() const override
    {
        return {Kind::INDIVIDUAL, names_};
    }
    Configuration state_interface_configuration() const override { return {Kind::NONE, {}}; }

    std::vector<hardware_interface::CommandInterface> on_export_reference_interfaces() override
    {
        reference_interfaces_.resize(1); // the manager wants at least one
        std::vector<hardware_interface::CommandInterface> interfaces;
        interfaces.emplace_back(get_node()->get_name(), "unused", &reference_interfaces_[0]);
        return interfaces;
    }

    controller_interface::return_type
    update_reference_from_subscribers(const rclcpp::Time &, const rclcpp::Duration &) override
    {
        return controller_interface::return_type::OK;
    }

    controller_interface::return_type update_and_write_commands(const rclcpp::Time &,
                                                                const rclcpp::Duration &) override
    {
        const std::vector<double> values = get_node()->get_parameter("values").as_double_array();
        for (std::size_t i = 0; i < values.size(); i++)
            if (!command_interfaces_[i].set_value(values[i]))
                return controller_interface::return_type::ERROR;
        return controller_interface::return_type::OK;
    }

  private:
    std::vector<std::string> names_;
};

} // namespace test_robot

PLUGINLIB_EXPORT_CLASS(test_robot::Arm, hardware_interface::SystemInterface)
PLUGINLIB_EXPORT_CLASS(test_robot::Writer, controller_interface::ChainableControllerInterface)
