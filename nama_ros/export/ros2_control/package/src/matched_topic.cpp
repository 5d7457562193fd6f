#include "matched_topic.hpp"

#include <algorithm>
#include <set>

namespace exported_controller
{

constexpr std::size_t REMEMBERED_MESSAGES = 40;

MatchedTopic::MatchedTopic(std::string name, Preview &preview, Listener listener)
    : name_(std::move(name)), preview_(preview), listener_(std::move(listener))
{
    preview_.is_latched = false;
}

void MatchedTopic::match_publishers(rclcpp_lifecycle::LifecycleNode &node)
{
    std::set<Offer> wanted{RELIABLE};
    const std::string name = node.get_node_topics_interface()->resolve_topic_name(name_);
    for (const auto &publisher : node.get_publishers_info_by_topic(name)) {
        if (publisher.qos_profile().reliability() == rclcpp::ReliabilityPolicy::BestEffort)
            wanted.insert(BEST_EFFORT);
        else if (publisher.qos_profile().durability() == rclcpp::DurabilityPolicy::TransientLocal)
            wanted.insert(LATCHED);
    }
    for (const Offer offer : {RELIABLE, LATCHED, BEST_EFFORT}) {
        if (!wanted.count(offer)) {
            subscriptions_.erase(offer);
        } else if (!subscriptions_.count(offer)) {
            rclcpp::QoS quality(1);
            if (offer == LATCHED)
                quality.transient_local();
            if (offer == BEST_EFFORT)
                quality.best_effort();
            subscriptions_[offer] = node.create_subscription<Message>(
                name_, quality,
                [listener = listener_, offer](const Message &message,
                                              const rclcpp::MessageInfo &info) {
                    listener(message, info, offer);
                });
        }
    }
    if (!wanted.count(LATCHED))
        preview_.is_latched = false;
}

std::string MatchedTopic::receive(const Message &message, const rclcpp::MessageInfo &info,
                                  Offer offer)
{
    const rmw_message_info_t &sender = info.get_rmw_message_info();
    const Identity identity{sender.source_timestamp, sender.publication_sequence_number};
    // Two subscriptions may bring one message, and a latched one may be long out of date.
    const bool is_old = identity.first && !recent_.empty() &&
                        (std::count(recent_.begin(), recent_.end(), identity) ||
                         (offer == LATCHED && identity.first < recent_.back().first));
    if (!is_old) {
        recent_.push_back(identity);
        if (recent_.size() > REMEMBERED_MESSAGES)
            recent_.pop_front();
        const std::size_t padding =
            std::min<std::size_t>(message.layout.data_offset, message.data.size());
        std::string fault =
            preview_.offer(message.data.data() + padding, message.data.size() - padding);
        if (!fault.empty())
            return fault;
        in_force_ = identity;
        preview_.is_latched = false;
    }
    if (offer == LATCHED && identity == in_force_)
        preview_.is_latched = true;
    return {};
}

} // namespace exported_controller
