#!lua
-- Step 1 of the commit protocol: become the partition's owner, so that any earlier owner is refused from now on.
local head = KEYS[1]
local owner, format = ARGV[1], tonumber(ARGV[2])

local before = redis.call('HMGET', head, 'format', 'owner', 'commits', 'offset', 'outbox', 'input')
if before[1] and tonumber(before[1]) > format then
  return {0, before[1], false, false, false, false, false}
end
redis.call('HSET', head, 'format', format, 'owner', owner)
redis.call('HSETNX', head, 'commits', 0)
return {redis.call('HINCRBY', head, 'epoch', 1), unpack(before)}
