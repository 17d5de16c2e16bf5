"""Redis's rights, persistence, eviction, memory and clock."""

import time
from typing import Any

from redis.exceptions import ResponseError

from service.doctor.findings import MAX_CLOCK_ERROR_S, Finding, unless_any
from service.store.connection import LEAST_RIGHTS, Client, is_cluster
from service.store.keys import Keys

FULL_SHARE = 0.8
# A command of each kind that is used. It gives those that this user may not run on the key.
_LACKING = """#!lua flags=no-writes
local lacking, key = {}, KEYS[1]
for _, command in ipairs({
  {'HGETALL', key}, {'HSET', key, 'a', 'b'}, {'HDEL', key, 'a'}, {'GET', key}, {'APPEND', key, 'a'}, {'DEL', key},
  {'TYPE', key}, {'EXPIRE', key, '1'}, {'LRANGE', key, '0', '1'}, {'LPUSH', key, 'a'}, {'ZCARD', key},
  {'ZADD', key, '0', 'a'}, {'XRANGE', key, '-', '+'}, {'XADD', key, '*', 'a', 'b'}, {'TIME'},
}) do
  if not redis.acl_check_cmd(unpack(command)) then lacking[#lacking + 1] = command[1] end
end
return lacking
"""
_TIME = "#!lua flags=no-writes\nreturn redis.call('TIME')"


async def check_redis(redis: Client, keys: Keys) -> list[Finding]:
    findings = [Finding("ok", "Redis", "it answers")]
    if lacking := await redis.eval(_LACKING, 1, keys.deployment):
        text = f"this user may not run {b', '.join(lacking).decode()}"
        return [*findings, Finding("fault", "Redis rights", text, f"Grant it {LEAST_RIGHTS}")]
    findings += [Finding("ok", "Redis rights", "enough"), await _clock(redis, keys)]
    nodes = (
        {f"Redis {node.name}": {"target_nodes": node} for node in redis.get_primaries()} if is_cluster(redis) else {}
    )
    for subject, where in (nodes or {"Redis": {}}).items():
        try:
            about = await redis.info(**where)
        except ResponseError:
            remedy = "Grant it +info, or see yourself to appendonly yes and maxmemory-policy noeviction"
            return [*findings, Finding("unknown", subject, "this user may not see its persistence or memory", remedy)]
        findings += _persistence(f"{subject} persistence", about) + _memory(f"{subject} memory", about)
    return findings


async def _clock(redis: Client, keys: Keys) -> Finding:
    seconds, microseconds = await redis.eval(_TIME, 1, keys.deployment)
    if abs(ahead_s := int(seconds) + int(microseconds) / 1e6 - time.time()) <= MAX_CLOCK_ERROR_S:
        return Finding("ok", "Redis clock", "it agrees with this machine's")
    return Finding("warning", "Redis clock", f"it is {ahead_s:+,.0f} s from this machine's", "Run NTP on both")


def _persistence(subject: str, about: dict[str, Any]) -> list[Finding]:
    findings = []
    if about.get("role") == "slave":
        findings.append(Finding("fault", subject, "it is a read-only replica", "Give the master's URL, or Sentinel's"))
    if not about.get("aof_enabled"):
        text = "it has no append-only file, so a restart loses all state since its last snapshot"
        findings.append(Finding("warning", subject, text, "Set appendonly yes"))
    if "err" in (about.get("aof_last_write_status"), about.get("rdb_last_bgsave_status")):
        findings.append(Finding("fault", subject, "its last write to disk failed", "See to its disk, and read its log"))
    return unless_any(findings, subject, "an append-only file")


def _memory(subject: str, about: dict[str, Any]) -> list[Finding]:
    used, most, policy = about["used_memory"], about.get("maxmemory", 0), about.get("maxmemory_policy")
    usage = f"{used / 1e6:,.0f} MB used" + (f" of {most / 1e6:,.0f} MB" if most else ", with no limit")
    findings = []
    if most and policy != "noeviction":
        text = f"the policy {policy} deletes state when it is full"
        findings.append(Finding("fault", subject, text, "Set maxmemory-policy noeviction"))
    if most and used > FULL_SHARE * most:
        remedy = "Raise maxmemory, or lower api.track_retention_hours"
        findings.append(Finding("fault" if used >= most else "warning", subject, usage, remedy))
    return unless_any(findings, subject, usage)
