-- The twin of matmul.tn.
local random = require("modules.random")

local function multiply(product, a, b, n)
    for i = 0, n - 1 do
        local row = i * n
        for j = 1, n do
            local sum = 0
            for k = 0, n - 1 do sum = sum + a[row + k + 1] * b[k * n + j] end
            product[row + j] = sum % 1009
        end
    end
end

local rounds = io.read("n")
local n = 100 + rounds % 4
local a, b, product = {}, {}, {}
for i = 1, n * n do
    a[i] = random() % 1009
    b[i] = random() % 1009
end
for _ = 1, rounds do
    multiply(product, a, b, n)
    a, product = product, a
end
local checksum = 0
for i = 1, n * n do checksum = checksum + a[i] * i end
print(checksum)
