-- The twin of edit_distance.tn.
local random = require("modules.random")

local function random_text(length)
    local text = {}
    for i = 1, length do text[i] = random() % 4 end
    return text
end

local function distance(a, b)
    local row = {}
    for j = 1, #b do row[j] = j end
    for i = 1, #a do
        local diagonal, left, letter = i - 1, i, a[i]
        for j = 1, #b do
            local above = row[j]
            if above < left then left = above end
            left = left + 1
            if letter ~= b[j] then diagonal = diagonal + 1 end
            if diagonal < left then left = diagonal end
            row[j], diagonal = left, above
        end
    end
    return row[#b]
end

local length = io.read("n")
local a = random_text(length)
print(distance(a, random_text(length + 7)))
