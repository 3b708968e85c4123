-- The twin of sieve.tn.
local function count_primes(is_prime, limit)
    for i = 1, limit - 1 do is_prime[i] = true end
    local count = 0
    for i = 2, limit - 1 do
        if is_prime[i] then
            count = count + 1
            for multiple = i * i, limit - 1, i do is_prime[multiple] = false end
        end
    end
    return count
end

local flags, total = {}, 0
for rounds = io.read("n"), 1, -1 do total = total + count_primes(flags, 200000 + rounds) end
print(total)
