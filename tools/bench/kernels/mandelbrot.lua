-- The twin of mandelbrot.tn.
local function escape_time(real, imaginary)
    local x, y = 0.0, 0.0
    for step = 0, 99 do
        local xx, yy = x * x, y * y
        if xx + yy > 4.0 then return step end
        y = 2.0 * x * y + imaginary
        x = xx - yy + real
    end
    return 100
end

local size, total = io.read("n"), 0
local scale = 2.5 / size
for row = 0, size - 1 do
    for column = 0, size - 1 do total = total + escape_time(column * scale - 2.0, row * scale - 1.25) end
end
print(total)
