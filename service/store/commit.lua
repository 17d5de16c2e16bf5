#!lua
-- Step 3 of the commit protocol. The first line makes a full Redis refuse the whole script, never a part of it.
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

-- Redis cannot roll back, so an error must not stop the rest.
local failure = false
for _, command in ipairs((cmsgpack.unpack(ARGV[5]))) do
  local reply = redis.pcall(unpack(command))
  if type(reply) == 'table' and reply.err then
    failure = command[1] .. ' ' .. command[2] .. ': ' .. reply.err
  end
end
redis.call('HSET', head, 'commits', commits + 1, 'offset', offset, 'outbox', outbox)
return {'committed', failure}
