-- Records alert events, and drops cleared alerts that are past retention. A repeated event changes nothing.
-- KEYS: latest, filed, log, a key that never exists (see commit.lua), and perhaps the head of the events' partition.
-- The indexes and histories share their hash tag.
-- ARGV: prefix, most cleared alerts, log length, history length, retention and now in milliseconds, the head's owner
-- and count of commits; then five values for each event.
local latest, filed, log = KEYS[1], KEYS[2], KEYS[3]
local prefix, most_cleared = ARGV[1], tonumber(ARGV[2])
local cleared = prefix .. 'index:state:cleared'
local DROPS_PER_EVENT = 200
local retention, now_ms, HOUR = tonumber(ARGV[5]), tonumber(ARGV[6]), 3600000

if KEYS[5] then
  local head = redis.call('HMGET', KEYS[5], 'owner', 'commits')
  if head[1] ~= ARGV[7] or head[2] ~= ARGV[8] then return -1 end
end

-- An event that was filed but not logged would pass for a repeat, so what could fail halfway is tried first.
redis.call('XLEN', log)
for _, command in ipairs({
  {'HSET', log, 'a', 'b'}, {'HSETNX', log, 'a', 'b'}, {'HDEL', log, 'a'}, {'ZADD', log, '0', 'a'}, {'ZREM', log, 'a'},
  {'RPUSH', log, 'a'}, {'LTRIM', log, '0', '0'}, {'XADD', log, '*', 'a', 'b'}, {'TIME'},
}) do
  if not redis.acl_check_cmd(unpack(command)) then
    return redis.error_reply('NOPERM this user may not run ' .. command[1])
  end
end

local function filing_of(id)
  local filing = redis.call('HGET', filed, id)
  return filing and cjson.decode(filing)
end

local function unfile(filing)
  for _, index in ipairs(filing.indexes) do
    redis.call('ZREM', prefix .. 'index:' .. index, filing.place)
  end
end

local function drop(places)
  for _, place in ipairs(places) do
    local id = string.match(place, ':(.*)')
    unfile(filing_of(id))
    redis.call('HDEL', latest, id)
    redis.call('HDEL', filed, id)
    for _, name in ipairs({'acknowledged', 'arrived'}) do
      redis.call('HDEL', prefix .. name, id .. ':info', id .. ':warning', id .. ':alarm')
    end
    for _, name in ipairs({'notes', 'verdicts', 'escalated'}) do redis.call('HDEL', prefix .. name, id) end
    for _, name in ipairs({'replays:due', 'waiting'}) do redis.call('ZREM', prefix .. name, id) end
    redis.call('DEL', prefix .. 'history:' .. id, prefix .. 'replay:' .. id)
  end
end

-- A misdated alert must not age the others. A time counts unless it lies in the future, or has leapt by more than the
-- retention from the last one that counted. After a day with no such time, a leap counts too.
local function is_credible(time)
  if time > now_ms + HOUR then return false end
  local last = redis.call('HMGET', prefix .. 'clock', 'time', 'at')
  if last[1] and math.abs(time - last[1]) > retention and now_ms - last[2] < 24 * HOUR then return false end
  redis.call('HSET', prefix .. 'clock', 'time', time, 'at', now_ms)
  return last[1]
end

-- Revisions that a later one has overtaken, as when Redis lost a commit of which the log had already heard.
local function skipped_by(revision, before)
  local skipped = before and before.skipped or {}
  for each = math.max(before and before.revision or 0, revision - ARGV[4]) + 1, revision - 1 do
    skipped[tostring(each)] = true
  end
  return next(skipped) and skipped
end

local function log_skipped(id, event, revision, before)
  redis.call('XADD', log, 'MAXLEN', '~', ARGV[3], '*', 'alert', event)
  before.skipped[tostring(revision)] = nil
  redis.call('HSET', filed, id, cjson.encode(before))
  for _, later in ipairs(redis.call('LRANGE', prefix .. 'history:' .. id, 0, -1)) do
    if cjson.decode(later).revision > revision then
      return redis.call('LINSERT', prefix .. 'history:' .. id, 'BEFORE', later, event)
    end
  end
end

for at = 9, #ARGV, 5 do
  local id, event, filing_text, pair, oldest_kept = unpack(ARGV, at, at + 4)
  local filing, before = cjson.decode(filing_text), filing_of(id)
  if not before or before.revision < filing.revision then
    -- First a write that can be refused, so that a full Redis refuses the whole call.
    redis.call('HSET', latest, id, event)
    if before then unfile(before) end
    filing.skipped = skipped_by(filing.revision, before)
    redis.call('HSET', filed, id, filing.skipped and cjson.encode(filing) or filing_text)
    for _, index in ipairs(filing.indexes) do
      redis.call('ZADD', prefix .. 'index:' .. index, 0, filing.place)
    end
    if pair == '' then redis.call('HDEL', prefix .. 'pairs', id) else redis.call('HSET', prefix .. 'pairs', id, pair) end
    if filing.severity ~= 'info' then
      local now = string.format('%s.%06d', unpack(redis.call('TIME')))
      redis.call('HSETNX', prefix .. 'arrived', id .. ':' .. filing.severity, now)
      if filing.may_escalate then
        redis.call('ZADD', prefix .. 'waiting', 'NX', now, id)
      else
        redis.call('ZREM', prefix .. 'waiting', id)
      end
      -- The first event's tracks are kept at once; a later one's join what is already awaited.
      redis.call('ZADD', prefix .. 'replays:due', 'NX', 0, id)
    end
    redis.call('RPUSH', prefix .. 'history:' .. id, event)
    redis.call('LTRIM', prefix .. 'history:' .. id, -tonumber(ARGV[4]), -1)
    redis.call('XADD', log, 'MAXLEN', '~', ARGV[3], '*', 'alert', event)

    if is_credible(oldest_kept + retention) then
      drop(redis.call('ZRANGE', cleared, '-', '(' .. oldest_kept, 'BYLEX', 'LIMIT', 0, DROPS_PER_EVENT))
    end
    local surplus = math.min(redis.call('ZCARD', cleared) - most_cleared, DROPS_PER_EVENT)
    if surplus > 0 then drop(redis.call('ZRANGE', cleared, 0, surplus - 1)) end
  elseif before.skipped and before.skipped[tostring(filing.revision)] then
    log_skipped(id, event, filing.revision, before)
  end
end
return 0
