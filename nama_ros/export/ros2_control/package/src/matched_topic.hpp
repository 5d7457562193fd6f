// A topic of references or signals, whatever quality of service its publishers offer.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <string>
#include <utility>

#include <rclcpp_lifecycle/lifecycle_node.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>

#include "previews.hpp"

namespace exported_controller
{

// No one subscription both matches every publisher and gets all that each offers. So a reliable one
// stands, and another is added while a latched or a best-effort publisher is there.
class MatchedTopic
{
  public:
    enum Offer { RELIABLE, LATCHED, BEST_EFFORT };
    using Message = std_msgs::msg::Float64MultiArray;
    using Listener = std::function<void(const Message &, const rclcpp::MessageInfo &, Offer)>;

    // `listener` gets each message, and passes it to `receive` under the caller's own lock.
    MatchedTopic(std::string name, Preview &preview, Listener listener);

    void match_publishers(rclcpp_lifecycle::LifecycleNode &node);
    // Returns why the message was dropped, or nothing.
    std::string receive(const Message &message, const rclcpp::MessageInfo &info, Offer offer);

  private:
    using Identity = std::pair<std::int64_t, std::uint64_t>; // when it was sent, and its number

    const std::string name_;
    Preview &preview_;
    const Listener listener_;
    std::map<Offer, rclcpp::SubscriptionBase::SharedPtr> subscriptions_;
    std::deque<Identity> recent_;
    Identity in_force_;
};

} // namespace exported_controller
