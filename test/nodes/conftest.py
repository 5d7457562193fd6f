import pytest

pytest.importorskip("rclpy")

from support.ros import Network


@pytest.fixture(scope="module")
def domain():
    with Network() as network:
        yield network


@pytest.fixture
def network(domain):
    """A private ROS domain, cleared of nodes after each test."""
    yield domain
    domain.clear()
