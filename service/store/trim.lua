#!lua flags=allow-oom
-- Step 4 of the commit protocol: empty the outbox, unless it now belongs to another owner or another commit.
local stored = redis.call('HMGET', KEYS[1], 'owner', 'commits')
if stored[1] == ARGV[1] and stored[2] == ARGV[2] then
  redis.call('HDEL', KEYS[1], 'outbox')
end
