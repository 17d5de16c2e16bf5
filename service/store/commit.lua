#!lua
-- Step 3 of the commit protocol. Redis cannot roll back, so whatever could fail is found before the first write:
-- the first line makes a full Redis refuse the whole script, and the second key, which never exists, makes a cluster
-- refuse it while the slot is being moved. Rights and types are checked below.
local head = KEYS[1]
local owner, commits, offset, outbox = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4]

local stored = redis.call('HMGET', head, 'owner', 'commits', 'epoch')
if stored[1] ~= owner then
  return {'refused', {stored[1], stored[3]}}
elseif tonumber(stored[2]) == commits + 1 then
  return {'committed', false} -- a repeat of a call whose reply was lost
elseif tonumber(stored[2]) ~= commits then
  return {'refused', {stored[1], stored[3]}}
end

local TYPES = {
  HSET = 'hash', HSETNX = 'hash', HDEL = 'hash', APPEND = 'string', INCR = 'string',
  LPUSH = 'list', RPUSH = 'list', LTRIM = 'list', ZADD = 'zset', ZREM = 'zset',
}
local commands, allowed, checked = cmsgpack.unpack(ARGV[5]), {}, {}
commands[#commands + 1] = {'HSET', head, 'commits', tostring(commits + 1), 'offset', offset, 'outbox', outbox}
for _, command in ipairs(commands) do
  local name, key = command[1], command[2]
  allowed[name] = allowed[name] or redis.acl_check_cmd(unpack(command))
  if not allowed[name] then
    return redis.error_reply('NOPERM this user may not run ' .. name .. ' on ' .. key)
  end
  if TYPES[name] and not checked[key] then
    checked[key] = redis.call('TYPE', key).ok
    if checked[key] ~= TYPES[name] and checked[key] ~= 'none' then
      return redis.error_reply('WRONGTYPE ' .. key .. ' is not a ' .. TYPES[name] .. '; delete that key')
    end
  end
end

local failure = false
for _, command in ipairs(commands) do
  local reply = redis.pcall(unpack(command))
  if type(reply) == 'table' and reply.err then
    failure = command[1] .. ' ' .. command[2] .. ': ' .. reply.err
  end
end
return {'committed', failure}
