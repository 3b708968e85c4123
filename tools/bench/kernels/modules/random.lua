-- Lehmer's generator, as in harness.tn.
local state = 1
return function()
    state = state * 48271 % 2147483647
    return state
end
