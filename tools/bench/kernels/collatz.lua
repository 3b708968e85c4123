-- The twin of collatz.tn.
local function chain_length(n)
    local steps = 0
    while n ~= 1 do
        if n % 2 == 0 then n = n // 2 else n = 3 * n + 1 end
        steps = steps + 1
    end
    return steps
end

local best, longest = 1, 0
for start = 1, io.read("n") - 1 do
    local steps = chain_length(start)
    if steps > longest then best, longest = start, steps end
end
print(best)
print(longest)
