-- Records alert events, and drops cleared alerts that are past retention. A repeated event changes nothing.
-- KEYS: latest, filed, log. The indexes and histories share their hash tag.
-- ARGV: prefix, most cleared alerts, log length, history length; then five values for each event.
local latest, filed, log = KEYS[1], KEYS[2], KEYS[3]
local prefix, most_cleared = ARGV[1], tonumber(ARGV[2])
local cleared = prefix .. 'index:state:cleared'
local DROPS_PER_EVENT = 200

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
    redis.call('HDEL', prefix .. 'acknowledged', id .. ':info', id .. ':warning', id .. ':alarm')
    redis.call('DEL', prefix .. 'history:' .. id)
  end
end

for at = 5, #ARGV, 5 do
  local id, event, filing_text, pair, oldest_kept = unpack(ARGV, at, at + 4)
  local filing, before = cjson.decode(filing_text), filing_of(id)
  if not before or before.revision < filing.revision then
    -- First a write that can be refused, so that a full Redis refuses the whole call.
    redis.call('HSET', latest, id, event)
    if before then unfile(before) end
    redis.call('HSET', filed, id, filing_text)
    for _, index in ipairs(filing.indexes) do
      redis.call('ZADD', prefix .. 'index:' .. index, 0, filing.place)
    end
    if pair == '' then redis.call('HDEL', prefix .. 'pairs', id) else redis.call('HSET', prefix .. 'pairs', id, pair) end
    redis.call('RPUSH', prefix .. 'history:' .. id, event)
    redis.call('LTRIM', prefix .. 'history:' .. id, -tonumber(ARGV[4]), -1)
    redis.call('XADD', log, 'MAXLEN', '~', ARGV[3], '*', 'alert', event)

    drop(redis.call('ZRANGE', cleared, '-', '(' .. oldest_kept, 'BYLEX', 'LIMIT', 0, DROPS_PER_EVENT))
    local surplus = math.min(redis.call('ZCARD', cleared) - most_cleared, DROPS_PER_EVENT)
    if surplus > 0 then drop(redis.call('ZRANGE', cleared, 0, surplus - 1)) end
  end
end
return 0
