/** The server's clock decides every expiry, so replicas need not agree on the time. */
const PRELUDE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local input = cjson.decode(ARGV[1])
local function int(number) return string.format('%.0f', number) end

-- A meter is a set of ids by expiry, and a hash of their amounts with the sum under ''.
local function release(meter, id)
  local amounts = 'koine:amounts:' .. meter
  local amount = redis.call('HGET', amounts, id)
  redis.call('ZREM', 'koine:holds:' .. meter, id)
  if not amount then return end
  redis.call('HDEL', amounts, id)
  redis.call('HINCRBY', amounts, '', int(0 - amount))
end

local function hold(one)
  local holds, amounts = 'koine:holds:' .. one.meter, 'koine:amounts:' .. one.meter
  release(one.meter, one.id)
  redis.call('ZADD', holds, int(now + one.ttlMs), one.id)
  redis.call('HSET', amounts, one.id, int(one.amount))
  redis.call('HINCRBY', amounts, '', int(one.amount))
  local last = int(redis.call('ZRANGE', holds, -1, -1, 'WITHSCORES')[2])
  redis.call('PEXPIREAT', holds, last)
  redis.call('PEXPIREAT', amounts, last)
end
`;

/** Answers with whether it granted, then held, counted and freesInMs for each claim. */
export const CLAIM = `${PRELUDE}
local answer = { 1 }
for _, claim in ipairs(input) do
  local holds = 'koine:holds:' .. claim.meter
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', holds, '-inf', int(now))) do release(claim.meter, id) end
  local held = tonumber(redis.call('HGET', 'koine:amounts:' .. claim.meter, '') or 0)
  local counted = tonumber(claim.counter and redis.call('GET', 'koine:counter:' .. claim.counter) or 0)
  local first = redis.call('ZRANGE', holds, 0, 0, 'WITHSCORES')[2]
  if held + counted >= claim.limit then answer[1] = 0 end
  table.insert(answer, held)
  table.insert(answer, counted)
  table.insert(answer, first and first - now or 0)
end
if answer[1] == 1 then for _, claim in ipairs(input) do hold(claim) end end
return answer
`;

/** A change whose answer was lost is sent again, so one that adds anything leaves a receipt for ten minutes. */
export const APPLY = `${PRELUDE}
if (input.add or input.usage) and not redis.call('SET', 'koine:receipt:' .. input.id, 1, 'NX', 'EX', 600) then return end
for _, one in ipairs(input.release or {}) do release(one.meter, one.id) end
for _, one in ipairs(input.hold or {}) do hold(one) end
for _, one in ipairs(input.add or {}) do
  redis.call('INCRBY', 'koine:counter:' .. one.counter, int(one.amount))
  if one.ttlMs then redis.call('PEXPIRE', 'koine:counter:' .. one.counter, int(one.ttlMs)) end
end
for _, row in ipairs(input.usage or {}) do
  redis.call('SADD', 'koine:usage-days', row.day)
  for field, amount in pairs(row.totals) do
    local name = table.concat({ field, row.keyId, row.keyName, row.model }, '\\n')
    if amount ~= 0 then redis.call('HINCRBY', 'koine:usage:' .. row.day, name, int(amount)) end
  end
end
`;

export const KEYS = `
local revision = redis.call('GET', 'koine:key-revision') or ''
if revision == ARGV[1] then return {} end
return { revision, redis.call('HVALS', 'koine:keys') }
`;

export const SAVE_KEY = `
if (redis.call('GET', 'koine:key-revision') or '') ~= ARGV[3] then return 0 end
redis.call('HSET', 'koine:keys', ARGV[1], ARGV[2])
redis.call('SET', 'koine:key-revision', ARGV[4])
return 1
`;

export const PUT = "for at = 2, #ARGV, 2 do redis.call('SET', ARGV[at], ARGV[at + 1], 'PX', ARGV[1]) end";

export const EXTEND = `
for at = 2, #ARGV do
  if redis.call('PTTL', ARGV[at]) < tonumber(ARGV[1]) then redis.call('PEXPIRE', ARGV[at], ARGV[1]) end
end
`;

export const APPEND = `
for at = 3, #ARGV do redis.call('RPUSH', ARGV[1], ARGV[at]) end
redis.call('PEXPIRE', ARGV[1], ARGV[2])
return redis.call('LLEN', ARGV[1])
`;

export const FORMAT = "redis.call('SET', 'koine:format', ARGV[1], 'NX') return redis.call('GET', 'koine:format')";
