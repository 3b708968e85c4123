-- The twin of quicksort.tn.
local random = require("modules.random")

local function sort(items, low, high)
    if low >= high then return end
    local pivot, i, j = items[low + (high - low) // 2], low, high
    while i <= j do
        while items[i] < pivot do i = i + 1 end
        while items[j] > pivot do j = j - 1 end
        if i <= j then
            items[i], items[j] = items[j], items[i]
            i, j = i + 1, j - 1
        end
    end
    sort(items, low, j)
    return sort(items, i, high)
end

local count, items, checksum = io.read("n"), {}, 0
for i = 1, count do items[i] = random() end
sort(items, 1, count)
for i = 1, count do checksum = checksum + items[i] * ((i - 1) % 100) end
print(checksum)
