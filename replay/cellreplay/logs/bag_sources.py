"""Choosing the topic or the TF frame of a bag that has each robot's poses."""

from collections.abc import Mapping

from cellguard.errors import InputError, suggest
from cellreplay.logs import names
from cellreplay.logs.bagfile import Bag
from cellreplay.logs.pose_sink import PoseSink


def given_for(values: Mapping[str, str], robot: str) -> str | None:
    """The name that an option gives for a robot, or for all."""
    return values.get(robot, values.get("", "")).lstrip("/") or None


def choose_sources(bag: Bag, sink: PoseSink) -> tuple[dict[str, str], dict[str, str]]:
    """The robots' topics and their links. The bag is loaded with all that they need."""
    links = _given(sink.options.link, sink)
    topics = _given_topics(bag, sink, links)
    robots = [sink.robot] if sink.robot else sink.cell.names
    open_robots = [robot for robot in robots if robot not in topics and robot not in links]
    for robot in open_robots:
        named = [topic for topic in bag.topics if robot in topic.split("/")]
        if len(robots) == 1 and not named:
            named = [t for t in bag.topics if set(sink.cell.names).isdisjoint(t.split("/"))]
        if len(found := [topic for topic in named if not _objection(topic, sink)]) > 1:
            raise _ask(bag, sink, robot, topics)
        if found:
            topics[robot] = found[0]
    bag.load(set(topics.values()), {name.lstrip("/") for name in sink.options.rail.values()})
    if not topics and not links:
        raise _ask(bag, sink, robots[0], topics)
    if set(bag.topics) - set(topics.values()):
        for robot in (robot for robot in open_robots if robot not in topics):
            sink.if_absent[robot] = _ask(bag, sink, robot, topics)
    for name in (*topics.values(), *links.values()):
        if _objection(name, sink) == names.SET_POINT:
            sink.notes.append(f"by its name, {name} is {names.SET_POINT}")
    return topics, links


def _given(values: Mapping[str, str], sink: PoseSink) -> dict[str, str]:
    """What an option gives for the robots that this bag may hold."""
    given = {sink.only_robot(): values[""]} if "" in values else {}
    given |= {robot: value for robot, value in values.items() if robot}
    return {robot: value for robot, value in given.items() if sink.robot in (None, robot)}


def _given_topics(bag: Bag, sink: PoseSink, links: Mapping[str, str]) -> dict[str, str]:
    by_bare_name = {topic.lstrip("/"): topic for topic in bag.topics}
    topics = {}
    for robot, topic in _given(sink.options.topic, sink).items():
        if robot in links:
            raise InputError(f"{robot} has both a topic and a link; give one", field="--link")
        if topic.lstrip("/") not in by_bare_name:
            hint = suggest(topic, bag.topics) if bag.topics else "it has none, so try --link"
            raise sink.error(f"has no topic of poses named {topic!r}; {hint}")
        topics[robot] = by_bare_name[topic.lstrip("/")]
    return topics


def _objection(name: str, sink: PoseSink) -> str | None:
    return names.objection(names.words(name), sink.cell.names)


def _ask(bag: Bag, sink: PoseSink, robot: str, taken: Mapping[str, str]) -> InputError:
    """Offers only what may be a tool's measured pose."""
    spare = [topic for topic in bag.topics if topic not in taken.values()]
    reasons = [f"{t} is {why}. " for t in spare if (why := _objection(t, sink))]
    offers = []
    for option, found, what in (
        ("--topic", spare, "it has"),
        ("--link", bag.frames.tips, "its TF chains end in"),
    ):
        if found := [name for name in found if not _objection(name, sink)]:
            own = [n for n in found if names.without_robot(names.words(n), [robot])[0]]
            offers.append(f"{option} {robot}={(own or found)[0]} ({what} {', '.join(found[:16])})")
    if offers:
        problem = f"Say where the poses of {robot} are, as in {' or '.join(offers)}"
    elif joints := bag.joint_topics:
        problem = (
            f"It has joint values ({', '.join(joints[:4])}), but replay needs the tool's poses. "
            "Play it through robot_state_publisher, and record /tf and /tf_static"
        )
    else:
        problem = f"Record the poses of {robot} as PoseStamped, Odometry or TF"
        problem += f"; it has only {', '.join(bag.types[:8])}" * (not spare and bool(bag.types))
    text = "".join(reasons[:4]) + problem
    return sink.error(text if reasons else text[0].lower() + text[1:])
