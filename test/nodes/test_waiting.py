"""The loop's wait on its subscriptions."""

import time
from contextlib import closing

import rclpy
from std_msgs.msg import Float64MultiArray
from support.ros import wait_until

from nama_ros.nodes.messages.qos import NEWEST_ONLY, RELIABLE
from nama_ros.nodes.waiting import Inbox


def test_a_publisher_that_does_not_match_does_not_make_the_loop_spin(network):
    node = rclpy.create_node("listener", context=network.context)
    node.create_subscription(Float64MultiArray, "reference", lambda _: None, RELIABLE)
    network.probe().node.create_publisher(Float64MultiArray, "reference", NEWEST_ONLY)
    wait_until(lambda: node.count_publishers("reference"), "the publisher")
    with closing(Inbox(node)) as inbox:
        wakes, end = 0, time.monotonic() + 0.5
        while time.monotonic() < end:
            inbox.serve(0.1)
            wakes += 1
    node.destroy_node()
    assert wakes <= 10
