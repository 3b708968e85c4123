-- The twin of queens.tn.
local function count_solutions(n)
    local columns, rising, falling, solutions = {}, {}, {}, 0
    for i = 1, 2 * n do columns[i], rising[i], falling[i] = false, false, false end

    local function is_free(row, column)
        return not (columns[column] or rising[row + column] or falling[n + row - column + 1])
    end

    local function mark(row, column, taken)
        columns[column], rising[row + column], falling[n + row - column + 1] = taken, taken, taken
    end

    local function place(row)
        if row == n then
            solutions = solutions + 1
            return
        end
        for column = 1, n do
            if is_free(row, column) then
                mark(row, column, true)
                place(row + 1)
                mark(row, column, false)
            end
        end
    end

    place(0)
    return solutions
end

local total = 0
for round = 0, io.read("n") - 1 do total = total + count_solutions(7 + round % 3) end
print(total)
