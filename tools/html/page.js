// The page's behaviour. It turns the JSON from page.cpp into lists of rows, shows each list in a Pane, and lights up
// the rows that share a source line or an IR instruction with the chosen one. Text from the program reaches the
// document only as text nodes, never as markup.
"use strict";

const ROW_HEIGHT = 20;  // --row in page.css
const CHUNK_ROWS = 100;
const SEARCHABLE_ROWS = 6000;  // This many rows of a pane are made when idle, so that the browser's search finds them.
const LONGEST_TABLE = 2000;
const NONE = -1;

const program = JSON.parse(document.getElementById("program").textContent);

// ---- Rows ----
// Each has `text`, and may have: `margin`, `bytes`, `style`; `line`, an index into the source rows; `column`;
// `instruction`, an index into the IR rows; and `owner`, the function.

const sourceRows = [];
const files = program.files.map(({path, text}) => {
    if (program.files.length > 1 || !text) {
        sourceRows.push({text: text ? path : `${path} (the text is not available)`, style: "heading"});
    }
    const first = sourceRows.length;
    const lines = text ? text.replace(/\n$/, "").split("\n") : [];
    lines.forEach((line, index) => sourceRows.push({text: line, margin: index + 1, line: first + index}));
    return {first, count: lines.length};
});

function placeOf([file, line, column]) {
    return line >= 1 && line <= files[file]?.count ? {line: files[file].first + line - 1, column} : {};
}

const irRows = [];
for (const owner of program.functions) {
    const place = placeOf(owner.position);
    irRows.push({text: owner.heading, style: "heading", owner, ...place});
    owner.firstRow = irRows.length;
    owner.code.forEach(([text, position, slots], offset) => {
        irRows.push({text, margin: offset, slots, instruction: irRows.length, owner, ...placeOf(position)});
    });
}
// A line belongs to the function that starts on it, or else to the first that has code from it.
for (const row of irRows) {
    if (row.line === undefined) continue;
    const line = sourceRows[row.line];
    if (!line.owner || row.style) line.owner = row.owner;
}

function assemblyRows(level) {
    const bookkeeping = /^\.(size|type|cfi_\w+)\b/;
    const lines = program[level].filter(([kind, text]) => kind !== "directive" || !bookkeeping.test(text));
    return lines.map(([kind, text, functionIndex, offset, position, address, bytes]) => {
        const owner = program.functions[functionIndex];
        if (kind === "directive") return {text, style: "directive"};
        if (kind === "label") return {text, owner, style: text.startsWith(".") ? "directive" : "heading"};
        const instruction = owner && offset !== NONE ? owner.firstRow + offset : undefined;
        return {text, owner, instruction, bytes, margin: address, ...placeOf(position)};
    });
}

// ---- Colouring: each named group is a class in page.css ----

const STRING = String.raw`(?<string>"(?:\\.|[^"\\])*"?|(?<![^\s(])'(?:\\.[^']*|[^'\\])')`;
const EDGE = String.raw`[^\s(),;[\]*]`;
const word = (name, pattern) => `(?<!${EDGE})(?<${name}>${pattern})(?!${EDGE})`;
const NUMBER = word("number", String.raw`[-+]?\d[\w.+-]*`);
const TYPES = "int|byte|float|void|ptr|array|slice|[iu](?:8|16|32|64)|f64";
const FORMS = "def|var|set|if|then|else|do|loop|while|for|cond|switch|break|continue|return|call|invoke|defer|assert|" +
    "const|struct|type|import|export|extern|private|syscall|cast|ref|peek|poke|at|and|or|not";
const REGISTERS = String.raw`[re]?(?:[a-d]x|[sd]i|[sb]p|ip)|[a-d]l|(?:[sd]i|[sb]p)l|r\d+[dwb]?|[xy]mm\d+`;
const syntax = (...patterns) => new RegExp(patterns.join("|"), "g");
const SOURCE_SYNTAX =
    syntax("(?<comment>;.*)", STRING, NUMBER, String.raw`(?<=\()` + word("keyword", FORMS), word("type", TYPES));
const IR_SYNTAX = syntax(String.raw`^(?<keyword>\w+)`, String.raw`(?<=^[\w.]+)(?<type>\.\w+)`, STRING, NUMBER,
                         word("register", String.raw`%\d+`));
const ASSEMBLY_SYNTAX = syntax(String.raw`^(?<keyword>\w+)`, STRING, String.raw`(?<comment>\w+ ptr\b)`,
                               String.raw`(?<![\w.$])(?:(?<register>${REGISTERS})|(?<number>\d\w*))(?![\w.])`);

function element(tag, className, text = "") {
    const made = document.createElement(tag);
    if (className) made.className = className;
    // Control characters, and those that reorder text, are shown one for one so that columns stay right.
    made.textContent = String(text).replace(/[\0-\x08\n-\x1f]/g, c => String.fromCharCode(0x2400 + c.charCodeAt(0)))
                           .replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, "\ufffd");
    return made;
}

function coloured(text, pattern) {
    const code = element("span", "code");
    let done = 0;
    for (const match of pattern ? text.matchAll(pattern) : []) {
        const kind = Object.keys(match.groups).find(name => match.groups[name] !== undefined);
        code.append(element("span", "", text.slice(done, match.index)), element("span", kind, match[0]));
        done = match.index + match[0].length;
    }
    code.append(element("span", "", text.slice(done)));
    return code;
}

// ---- Panes ----

/// Rows all have one height, and become elements a chunk at a time as they come near the view.
class Pane {
    constructor(id, pattern) {
        this.section = document.getElementById(id);
        this.scroller = this.section.querySelector(".scroller");
        this.pattern = pattern;
        this.scroller.addEventListener("scroll", () => this.fillView());
        new ResizeObserver(() => this.fillView()).observe(this.scroller);
    }

    show(rows, summary) {
        this.rows = rows;
        this.byLine = new Map();
        this.marked = new Map();
        let longest = 0, margin = 2;
        rows.forEach((row, index) => {
            row.pane = this;
            row.index = index;
            if (!this.byLine.has(row.line)) this.byLine.set(row.line, []);
            this.byLine.get(row.line).push(row);
            longest = Math.max(longest, row.text.replaceAll("\t", "    ").length + (row.bytes ? 24 : 0));
            margin = Math.max(margin, String(row.margin ?? "").length);
        });
        this.chunks = [];
        for (let first = 0; first < rows.length; first += CHUNK_ROWS) {
            const chunk = element("div", "chunk");
            chunk.style.height = `${Math.min(CHUNK_ROWS, rows.length - first) * ROW_HEIGHT}px`;
            chunk.style.width = `${longest + margin + 4}ch`;
            this.chunks.push(chunk);
        }
        this.scroller.style.setProperty("--margin", `${margin + 1}ch`);
        this.scroller.replaceChildren(...this.chunks);
        this.section.querySelector("small").textContent = summary;
        this.fillView();
        this.fillWhenIdle(0);
    }

    fill(number) {
        const chunk = this.chunks[number];
        if (!chunk || chunk.firstChild) return;
        for (const row of this.rows.slice(number * CHUNK_ROWS, (number + 1) * CHUNK_ROWS)) {
            row.element = element("div");
            row.element.row = row;
            if (row.line !== undefined || row.margin !== undefined) row.element.tabIndex = 0;
            row.element.append(element("span", "margin", row.margin));
            if (row.bytes) row.element.append(element("span", "bytes", row.bytes));
            row.element.append(coloured(row.text, row.style ? null : this.pattern));
            this.paint(row);
            chunk.append(row.element);
        }
    }

    fillView() {
        const chunkAt = y => Math.floor(y / ROW_HEIGHT / CHUNK_ROWS);
        const top = this.scroller.scrollTop;
        for (let n = chunkAt(top) - 1; n <= chunkAt(top + this.scroller.clientHeight) + 1; n++) this.fill(n);
    }

    fillWhenIdle(number) {
        if (number >= Math.min(this.chunks.length, SEARCHABLE_ROWS / CHUNK_ROWS)) return;
        (window.requestIdleCallback ?? setTimeout)(() => {
            this.fill(number);
            this.fillWhenIdle(number + 1);
        });
    }

    paint(row) {
        if (row.element) row.element.className = ["row", row.style ?? "", this.marked.get(row) ?? ""].join(" ");
    }

    /// `marks` maps rows to their extra classes.
    mark(marks) {
        const before = this.marked;
        this.marked = marks;
        for (const row of [...before.keys(), ...marks.keys()]) this.paint(row);
    }

    /// Brings the first of the rows into view, and as many of the rest as fit.
    reveal(rows) {
        if (!rows.length) return;
        const {scrollTop, clientHeight} = this.scroller;
        const top = rows[0].index * ROW_HEIGHT;
        const bottom = (rows.findLast(row => (row.index + 3) * ROW_HEIGHT - top <= clientHeight) ?? rows[0]).index *
            ROW_HEIGHT + ROW_HEIGHT;
        if (top >= scrollTop && bottom <= scrollTop + clientHeight) return;
        this.scroller.scrollTop = top - (clientHeight - (bottom - top)) / 2;
        this.fillView();
    }

    /// The rows here from the same source line as `chosen`, and those of them from the same instruction or form.
    relatives(chosen) {
        const lit = chosen.line === undefined ? [] : this.byLine.get(chosen.line) ?? [];
        if (chosen.pane === source || this === source) return {lit, exact: []};
        const byInstruction = chosen.instruction !== undefined && (this === ir || level === "O0");
        if (!byInstruction) return {lit, exact: lit.filter(row => row.column === chosen.column && !row.style)};
        return {lit, exact: (lit.length ? lit : this.rows).filter(row => row.instruction === chosen.instruction)};
    }
}

const source = new Pane("source", SOURCE_SYNTAX);
const ir = new Pane("ir", IR_SYNTAX);
const assembly = new Pane("assembly", ASSEMBLY_SYNTAX);
const panes = [source, ir, assembly];
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// ---- The table of slots ----

let framed = null;

function showFrame(owner, usedSlots) {
    const body = document.querySelector("#frame tbody");
    if (owner !== framed) {
        framed = owner;
        const cut = owner.frame.length > LONGEST_TABLE ? `, the first ${LONGEST_TABLE} of ${owner.frame.length}` : "";
        document.querySelector("#frame small").replaceChildren(element("span", "", `of ${owner.symbol}${cut}`));
        body.replaceChildren(...owner.frame.slice(0, LONGEST_TABLE).map(cells => {
            const row = element("tr");
            row.append(...cells.map(cell => element("td", "", cell)));
            return row;
        }));
    }
    [...body.rows].forEach((row, slot) => row.classList.toggle("lit", usedSlots.has(slot)));
    const first = body.querySelector(".lit"), scroller = body.closest(".scroller");
    if (first) scroller.scrollTop = first.offsetTop - 2 * ROW_HEIGHT;
}

// ---- Choosing a row ----

let level = program.level;
let held = null;     // By a click or the keyboard.
let pointed = null;

/// Marks, in its source line, the form that an instruction came from: up to its closing parenthesis or the line's end.
function markForm(chosen) {
    CSS.highlights?.delete("form");
    const code = chosen?.column && sourceRows[chosen.line].element?.querySelector(".code");
    if (!code || !CSS.highlights) return;
    const start = [...code.textContent].slice(0, chosen.column - 1).join("").length;
    let end = start, depth = 0;
    for (const token of code.textContent.slice(start).matchAll(/"(?:\\.|[^"\\])*"|'\\?.'|[()]|[^\s()]+/g)) {
        end = start + token.index + token[0].length;
        depth += (token[0] === "(") - (token[0] === ")");
        if (depth <= 0) break;
    }
    const range = new Range();
    let offset = 0;
    for (const {firstChild: text} of code.children) {
        if (!text) continue;
        if (start >= offset && start < offset + text.length) range.setStart(text, start - offset);
        if (end > offset && end <= offset + text.length) range.setEnd(text, end - offset);
        offset += text.length;
    }
    CSS.highlights.set("form", new Highlight(range));
}

/// Lights up the relatives of the held row and of the one pointed at, and scrolls to those of `leader`.
function update(leader) {
    const chosen = pointed ?? held;
    for (const pane of panes) {
        const marks = new Map();
        for (const row of [held, pointed].filter(Boolean)) {
            const {lit, exact} = pane.relatives(row);
            for (const relative of row.pane === pane ? [row, ...lit] : lit) marks.set(relative, "lit");
            if (row === chosen) exact.forEach(relative => marks.set(relative, "lit exact"));
            if (row === leader && row.pane !== pane) pane.reveal(exact.length ? exact : lit);
        }
        if (held?.pane === pane) marks.set(held, `${marks.get(held)} held`);
        pane.mark(marks);
    }
    markForm(chosen);
    const {lit, exact} = chosen ? ir.relatives(chosen) : {lit: [], exact: []};
    const owner = exact[0]?.owner ?? chosen?.owner ?? framed;
    showFrame(owner, new Set((exact.length ? exact : lit).flatMap(row => row.owner === owner && row.slots || [])));
}

function hold(row) {
    held = row;
    pointed = null;
    update(row);
}

/// While a row is held, pointing into the other panes does not scroll away from it.
function point(row) {
    if (row === pointed) return;
    const left = pointed;
    pointed = row;
    if (row) update(!held || held.pane === row.pane ? row : null);
    else update(left.pane === held?.pane ? held : null);
}

function focusRow(row) {
    if (!row) return;
    row.pane.fill(Math.floor(row.index / CHUNK_ROWS));
    row.element.focus();
}

function moveFrom(row, key) {
    const step = key === "ArrowUp" || key === "ArrowLeft" ? -1 : 1;
    if (key === "ArrowUp" || key === "ArrowDown") {
        let next = row;
        do next = row.pane.rows[next.index + step]; while (next && next.margin === undefined);
        return focusRow(next);
    }
    const pane = panes[panes.indexOf(row.pane) + step];
    if (!pane) return;
    const {lit, exact} = pane.relatives(row);
    focusRow(exact[0] ?? lit[0]);
}

function setLevel(chosen) {
    level = chosen;
    for (const button of document.querySelectorAll("button")) button.setAttribute("aria-pressed", button.id === level);
    const rows = assemblyRows(level), code = rows.filter(row => row.bytes);
    const size = code.reduce((sum, row) => sum + (row.bytes.length + 1) / 3, 0);
    assembly.show(rows, `${counted(code.length, "instruction")}, ${counted(size, "byte")}`);
    hold(held?.pane === assembly ? sourceRows[held.line] ?? null : held);
    // With nothing held, open at the code of the first line in view.
    const top = source.scroller.scrollTop / ROW_HEIGHT;
    const hasCode = ({line}) => ir.byLine.get(line)?.some(row => !row.style) && assembly.byLine.has(line);
    const first = held ? null : sourceRows.find(row => row.index >= top && row.margin && hasCode(row));
    if (first) showFrame(first.owner, new Set());
    for (const pane of first ? [ir, assembly] : []) pane.reveal(pane.relatives(first).lit);
}

const rowOf = event => event.target.closest(".row")?.row ?? null;
for (const {scroller} of panes) {
    scroller.addEventListener("pointermove", event => {
        const row = rowOf(event);
        if (row) point(row);
    });
    scroller.addEventListener("pointerleave", () => held && point(null));
    scroller.addEventListener("focusin", event => rowOf(event) && hold(rowOf(event)));
    scroller.addEventListener("click", event => rowOf(event) && hold(rowOf(event)));
    scroller.addEventListener("keydown", event => {
        if (!event.key.startsWith("Arrow") || event.altKey || event.shiftKey || !rowOf(event)) return;
        event.preventDefault();
        moveFrom(rowOf(event), event.key);
    });
}
document.addEventListener("keydown", event => event.key === "Escape" && hold(null));
for (const button of document.querySelectorAll("button")) button.addEventListener("click", () => setLevel(button.id));

const path = program.files[0]?.path ?? "";
document.title = `${path} · Tenon`;
document.getElementById("path").append(element("span", "", path).textContent);
const imports = files.length > 1 ? ` and ${counted(files.length - 1, "import")}` : "";
source.show(sourceRows, counted(files[0]?.count ?? 0, "line") + imports);
ir.show(irRows, counted(irRows.length - program.functions.length, "instruction"));
showFrame(program.functions[program.entry], new Set());
setLevel(level);
