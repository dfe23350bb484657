// Other people's layouts. Each is read without a database, and imported into every database.
import { importFile, importRows, importText, parseFile } from "typeorm-nested-set/io"
import type { ReadOptions } from "typeorm-nested-set/io"
import { describeDatabases } from "../support/databases"
import { openTree } from "../support/fixtures"
import { format } from "../support/notation"
import { refusal, useFolder } from "./support"

const file = useFolder()
const food = "Food > [Fruit > [Apple, Pear], Veg], Tools"

/** `warns` has a part of each warning. Rows without a `tree` give `food`. */
type Sample = [
  title: string,
  input: string | object,
  more?: ReadOptions & { warns?: string[]; tree?: string; extension?: string },
]

const paths = ["Food", "Food/Fruit", "Food/Fruit/Apple", "Food/Fruit/Pear", "Food/Veg", "Tools"]
const names = paths.map((path) => path.split("/").at(-1)!)
const parents = paths.map((path) => path.split("/").slice(0, -1).join("/"))
const dotted = "1 1.1 1.1.1 1.1.2 1.2 2"
const rows = (header: string, row: (name: string, at: number) => string) =>
  [header, ...names.map(row)].join("\n")
const coded = (header: string, codes: string, between = ",") =>
  rows(header, (name, at) => `${codes.split(" ")[at]}${between}${name}`)

/** The trees as objects, each made of its name, its children and its level. */
function nested(
  make: (name: string, children: any[], level: number) => unknown,
  under = "",
): any[] {
  const level = under ? under.split("/").length : 0
  return paths.flatMap((path, at) =>
    parents[at] === under ? [make(names[at], nested(make, path), level)] : [],
  )
}
const underKeys = (...keys: string[]) => nested((name, list, at) => ({ name, [keys[at]]: list }))
const usual = nested((name, children) => ({ name, children }))
const guessed = (...keys: string[]) => keys.map((key) => `'${key}' was read as children`)

const kinds: Record<string, Sample[]> = {
  "nested objects": [
    ["another key", underKeys("child_list", "child_list")],
    ["any key that recurs", underKeys("unter", "unter", "unter")],
    ["two keys", underKeys("children", "items")],
    ["a key for each level", underKeys("states", "cities"), { warns: guessed("states", "cities") }],
    ["the keys given", underKeys("tags", "links"), { childrenKeys: ["tags", "links"] }],
    [
      "two keys in one object",
      { name: "A", children: [{ name: "B" }], items: [{ name: "C" }] },
      { tree: "A > [B, C]" },
    ],
    [
      "ids of parents too",
      [{ id: 1, parent_id: 0, name: "A", below: [{ id: 2, parent_id: 1, name: "B" }] }],
      { tree: "A > [B]" },
    ],
    [
      "ids and keys for names by level",
      [{ id: 1, stateName: "A", cities: [{ id: 1, cityName: "B" }] }],
      { tree: "A > [B]", warns: [...guessed("cities"), "'id' repeats from level to level"] },
    ],
    ["bare names as leaves", nested((name, children, at) => (at > 1 ? name : { name, children }))],
    ["a wrapped list", nested((name, data) => ({ name, children: { data } }))],
    ["one child without a list", { name: "A", children: { name: "B" } }, { tree: "A > [B]" }],
    ["two wrappers", { status: "ok", data: { tree: usual } }],
    [
      "products beside the children",
      { name: "A", products: [{ name: "P" }], children: [{ name: "B" }] },
      { tree: "A > [B]", warns: ["Line 1: The objects in 'products' were not read as nodes"] },
    ],
    [
      "tags",
      [{ name: "A", tags: [{ name: "T" }] }],
      { tree: "A", warns: ["all nodes are roots", "The objects in 'tags'"] },
    ],
    [
      "linked rows that list their children too",
      [
        { id: 1, parent: null, name: "A", childList: [{ id: 2, name: "B" }] },
        { id: 2, parent: 1, name: "B", childList: [] },
      ],
      { tree: "A > [B]", warns: ["The objects in 'childList'"] },
    ],
    ["files in folders", underKeys("folders", "files"), { warns: guessed("folders", "files") }],
    ["links in links", underKeys("links", "links", "links"), { warns: guessed("links") }],
    [
      "related nodes",
      { name: "A", related: [{ name: "X", children: [] }], children: [{ name: "B" }] },
      { tree: "A > [B]", warns: ["The objects in 'related'"] },
    ],
    [
      "a second key that may hold values",
      { name: "A", children: [{ name: "B" }], contents: [{ name: "C" }] },
      { tree: "A > [B, C]", warns: guessed("contents") },
    ],
    [
      "linked rows whose notes name a parent",
      [
        { id: 1, parent: null, name: "A", notes: [{ id: 9, parent: 1, name: "N" }] },
        { id: 2, parent: 1, name: "B" },
      ],
      { tree: "A > [B]", warns: ["The objects in 'notes'"] },
    ],
    [
      "an object for each language",
      [{ name: "A", texts: { en: { title: "T" } } }],
      { tree: "A", warns: ["all nodes are roots", "The objects in 'texts'"] },
    ],
    [
      "a type and a subtype",
      [{ name: "A", type: "x", subtype: "y" }],
      { tree: "A", warns: ["all nodes are roots"] },
    ],
  ],
  codes: [
    ["digits in a path column", coded("code,name", "1 11 111 112 12 2"), { pathColumn: "code" }],
    [
      "keys of letters",
      coded("ref,name", "fd fd.x fd.x.a fd.x.p fd.v tl"),
      { pathColumn: "ref", separator: ".", warns: ["read as the codes of their rows"] },
    ],
    ...["\t", ": ", " | "].map((between): Sample => [
      `lines with ${JSON.stringify(between)}`,
      coded("", dotted, between),
      { warns: ["nested by their numbers"] },
    ]),
    ["points", coded("code,name", dotted)],
    ["a path column", coded("code,name", dotted), { pathColumn: "code", separator: "." }],
    ["ids", coded("id,name", dotted), { pathColumn: "id", separator: "." }],
    ["descriptions", coded("Code\tDescription", "01 01.1 01.1.0 01.1.1 01.2 02", "\t")],
    ["zeros at the end", coded("WBS,Task", "1.0 1.1 1.1.1 1.1.2 1.2 2.0")],
    ["zeros that a spreadsheet cut", coded("code,name", "1 1.1 01.1.0 01.1.1 1.2 2")],
    ["a tenth child", coded("code,name", "1 1.1 1.1.1 1.1.10 1.10 10")],
    ["letters", coded("code,name", "A A1 A1.1 A1.2 A2 B")],
    [
      "an unknown header",
      coded("Gliederung;Titel", "1. 1.1. 1.1.1. 1.1.2. 1.2. 2.", ";"),
      { warns: ["nested by the codes in 'Gliederung'"] },
    ],
    ["a digit for each level", coded("nr,name", "11 111 1111 1112 112 21"), { codeColumn: "nr" }],
    [
      "ranges",
      coded("NAICS Code,NAICS Title", "31-33 311 3111 3112 321 42"),
      { warns: ["nested by the codes"] },
    ],
    [
      "digits after the point",
      coded("code,name", "01 01.1 01.11 01.12 01.2 02"),
      { codeColumn: "code", warns: ["1.11 is a child of 1.1"] },
    ],
    [
      "a title and a source",
      `Our list\n${coded("Code,Name", dotted)}\nSource: the shop`,
      { warns: ["Line 1 was skipped as a title", "Line 9: Skipped as a note"] },
    ],
    ["children first", "code,name\n1.1,B\n1,A", { tree: "A > [B]" }],
    ["objects", names.map((name, at) => ({ code: dotted.split(" ")[at], name }))],
    ["lines", coded("", dotted, " "), { warns: ["nested by their numbers"] }],
    ["lines of sizes", "1 inch\n1.5 inch", { tree: "1 inch, 1.5 inch" }],
    ["an outline's column", "name | code\nA | 1\nB | 1.1", { tree: "A, B" }],
    [
      "slugs",
      rows("name,path", (name, at) => `${name},${paths[at].toLowerCase()}`),
      { separator: "/", warns: ["read as the codes of their rows"] },
    ],
  ],
  "level columns": [
    ["merged cells", "Category,Subcategory,Name\nFood,Fruit,Apple\n,,Pear\n,Veg,\nTools,,"],
    ["a staircase", "L1,L2,Name\nFood,,\n,Fruit,\n,,Apple\n,,Pear\n,Veg,\nTools,,"],
    [
      "only ancestors",
      "L1,L2,Name\n,,Food\nFood,,Fruit\nFood,Fruit,Apple\nFood,Fruit,Pear\nFood,,Veg\n,,Tools",
    ],
    [
      "a name beside no level, where no cell is merged",
      "L1,L2,Name\nFood,Fruit,Apple\nFood,Fruit,Pear\nFood,Veg,\n,,Tools",
      { warns: ["Line 5: Read as a root"] },
    ],
    [
      "merged cells in the middle",
      "L1,L2,L3\nFood,Fruit,Apple\nFood,,Pear\nFood,Veg,\nTools,,",
      { warns: ["Line 3: An empty level between two others"] },
    ],
    ...[
      "Level 1,Level 1 Name,Level 2,Level 2 Name,Level 3,Level 3 Name",
      "l1_code,l1_name,l2_code,l2_name,l3_code,l3_name",
      "Tier 1 ID,Tier 1,Tier 2 ID,Tier 2,Tier 3 ID,Tier 3",
      "Level1Code,Level1Desc,Level2Code,Level2Desc,Level3Code,Level3Desc",
      "Level 1,,Level 2,,Level 3,",
      "Level 1,Name,Level 2,Name,Level 3,Name",
      "Level 1,Description,Level 2,Description,Level 3,Description",
      "L1,L1 Name EN,L2,L2 Name EN,L3,L3 Name EN",
      "Level 1,,Level 2,,Level 3,\nCode,Name,Code,Name,Code,Name",
      "Code,Name,Code,Name,Code,Name",
      "Segment,Segment Title,Family,Family Title,Class,Class Title",
    ].map((header): Sample => [
      `the header ${JSON.stringify(header)}`,
      `${header}\n1,Food,11,Fruit,111,Apple\n,,,,112,Pear\n1,,12,Veg,,\n2,Tools,,,,`,
      { warns: header.startsWith("Segment") ? ["were read as levels"] : [] },
    ]),
    [
      "the codes given as levels",
      "Land,Land Name,Town,Town Name\n1,A,1,B\n1,A,2,B",
      { levelColumns: ["Land", "Town"], tree: "A > [B, B]" },
    ],
    [
      "two names for a code",
      "L1,L1 Name,L2,L2 Name\n1,A,1,B\n1,Ah,2,C",
      { tree: "A > [B, C]", warns: ["Line 3: A code has another name"] },
    ],
    [
      "codes, and one column of names",
      "L1,L2,L3,Name\n1,,,Food\n,1,,Fruit\n,,1,Apple\n,,2,Pear\n,2,,Veg\n2,,,Tools",
      { warns: ["The levels were read as codes"] },
    ],
    [
      "a total under codes",
      "L1,L1 Text,L2,L2 Text\n1,A,2,B\nTotal,,,1",
      { tree: "A > [B]", warns: ["Line 3: Skipped, because it looks like a total"] },
    ],
    [
      "a total under names",
      "L1,L2\nA,B\nTotal,",
      { tree: "A > [B], Total", warns: ["Line 3: Read as a node"] },
    ],
    [
      "a root among ancestors, out of order",
      "L1,L2,Name\nA,,B\n,,A\n,,C",
      { tree: "A > [B], C", warns: ["Lines 3, 4: Read as a root"] },
    ],
    ["years", "L1,L2,Name\n2024,Q1,A\n2024,Q2,B", { tree: "2024 > [Q1 > [A], Q2 > [B]]" }],
    ["sub-levels", "Sector,Sub-Sector\nA,B", { tree: "A > [B]", warns: ["read as levels"] }],
    ["a Markdown table", "| L1 | L2 |\n|:--|---|\n| A | B |", { tree: "A > [B]" }],
    [
      "the header on each page",
      "L1,L2\nA,B\nL1,L2\n,C",
      { tree: "A > [B, C]", warns: ["Line 3: Skipped as a repeat of the header"] },
    ],
    ...[
      ["Main Category,Category,Subcategory"],
      ["Category,Subcategory,Subcategory 2"],
      ["Department,Category,Subcategory", "'Department' was read as a level"],
      ["Category,Subcategory,Product Name", "'Product Name' was read as a level"],
      ["Category,Subcategory,Title", "'Title' was read as a level"],
    ].map(([header, ...warns]): Sample => [
      `the header ${header}`,
      `${header}\nFood,Fruit,Apple\n,,Pear\n,Veg,\nTools,,`,
      { warns },
    ]),
    [
      "marks in place of empty cells",
      "L1,L2,L3\nFood,Fruit,Apple\n〃,〃,Pear\nFood,Veg,-\nTools,NULL,N/A",
      { warns: ["Lines 3, 4, 5: A dash"] },
    ],
    ["a dash as a name", "L1,L2\nA,\nA,-", { tree: "A > [-]" }],
    [
      "a name that repeats its level once",
      "L1,L2,Name\nA,B,C\n,,D\nE,F,F\n,,G",
      { tree: "A > [B > [C, D]], E > [F > [G]]" },
    ],
    ["the id of each row", "Category ID,Category,Subcategory\n1,A,\n2,A,B", { tree: "A > [B]" }],
    ["short names and notes", "L1,L2,Note\nTV,,Sets\nTV,4K,Sharp ones", { tree: "TV > [4K]" }],
    ["short names, described", "L1,L1 Text,L2,L2 Text\nTV,Sets,LCD,Flat", { tree: "TV > [LCD]" }],
    ["a note without a header", "L1,L2,\nFilms,4K,new", { tree: "Films > [4K]" }],
  ],
  "given columns": [
    [
      "letters called id, beside words",
      "id,kind\nA,package\nA.B,module",
      { pathColumn: "id", separator: ".", tree: "A > [B]" },
    ],
    ["none, but paths alone", "Full Path\nA > B", { extension: ".csv", tree: "A > [B]" }],
    ["paths called id", ["id", ...paths].join("\n"), { pathColumn: "id", separator: "/" }],
    [
      "paths called id, whose ends repeat",
      "id,size\napp,\napp.ui,\napp.ui.util,1\napp.util,2",
      { pathColumn: "id", idColumn: "id", separator: ".", tree: "app > [ui > [util], util]" },
    ],
    ["a level called id", "id,pk\nA,B\nA,C", { levelColumns: ["id", "pk"], tree: "A > [B, C]" }],
    ["parents called id", "name,id\nA,\nB,A", { parentColumn: "id", tree: "A > [B]" }],
    [
      "none, but ids that are paths",
      "id,size\na,\na.b,1",
      { tree: "a > [b]", warns: ["split at '.'"] },
    ],
    [
      "paths beside a list of objects",
      [{ trail: "A > B", parts: [{ name: "P" }] }],
      { pathColumn: "trail", tree: "A > [B]", warns: ["The objects in 'parts'"] },
    ],
  ],
  "paths of parents": [
    ["slashes", rows("name,path", (name, at) => `${name},${parents[at]}`), { separator: "/" }],
    [
      "no separator given",
      rows("name,path", (name, at) => `${name},${parents[at]}`),
      { warns: ["split at '/'"] },
    ],
    [
      "slashes around",
      rows("name,path", (n, at) => `${n},/${parents[at]}${at % 5 ? "/" : ""}`),
      { separator: "/" },
    ],
    ...["Parent Path", "Ancestors", "Parent"].map((header): Sample => [
      `the header ${header}`,
      rows(`Title;${header}`, (name, at) => `${name};${parents[at].replace("/", " > ")}`),
    ]),
    ["lists", names.map((name, at) => ({ name, path: parents[at].split("/").filter(Boolean) }))],
    ["a child named as its parent", "name,path\nA,\nB,A\nA,A", { tree: "A > [B, A]" }],
    ["NULL for a root", "name,path\nA,NULL\nB,A\nC,A > B", { tree: "A > [B > [C]]" }],
    [
      "what may be slugs",
      "name,path\nX,a\nY,a > b",
      { tree: "a > [X, b > [Y]]", warns: ["read as those of the parents"] },
    ],
    ["the column given", "name,in\nA,A", { parentPathColumn: "in", tree: "A > [A]" }],
    ["ids", "id,name,ancestry\n7,A,\n8,B,7\n9,C,7/8", { separator: "/", tree: "A > [B > [C]]" }],
    ["ids, and its own", "id,name,path\n7,A,7\n8,B,7/8", { separator: "/", tree: "A > [B]" }],
    [
      "a slash for a root",
      rows("name,path", (name, at) => `${name},/${parents[at]}`),
      { warns: ["split at '/'"] },
    ],
    ["slashes under Parent", rows("name,parent", (name, at) => `${name},${parents[at]}`)],
    [
      "another header for the names",
      rows("Category Name,Category Path", (name, at) => `${name},${parents[at]}`),
      { separator: "/" },
    ],
    [
      "slugs of the parents",
      rows("name,path", (name, at) => `${name},${parents[at].toLowerCase()}`),
      { separator: "/" },
    ],
    ["arrows", "name,path\nA,-\nB,A\nC,A -> B", { tree: "A > [B > [C]]" }],
    [
      "a parent without a row",
      "name,path\nA,\nC,A > B",
      { tree: "A > [B > [C]]", warns: ["Line 3: The path leads through a parent without a row"] },
    ],
    ["titles that share a path", "title,path\nC,A > B\nD,A > B", { tree: "A > [B > [C, D]]" }],
    ["letters", "name,path\nX,A\nY,A > B", { tree: "A > [X, B > [Y]]" }],
    [
      "a path of its own, and a caption",
      "path,label\nFood,Food and drink\nFood > Fruit,Fruit in season",
      { tree: "Food > [Fruit]" },
    ],
    [
      "a caption that may be a name",
      "path,label\nA > B,C",
      { tree: "A > [B]", warns: ["The values of 'label' were not read as nodes"] },
    ],
  ],
  "wrapped nodes and keys": [
    ["a payload", nested((name, children, depth) => ({ payload: { name }, depth, children }))],
    ["keys under subcategories", { A: { url: "a", subcategories: ["B"] } }, { tree: "A > [B]" }],
    ["a key called label", { a: { label: { b: {} } } }, { tree: "a > [label > [b]]" }],
    [
      "null beside children",
      { A: { icon: null, children: ["B"] } },
      { tree: "A > [B]", warns: ["Keys that hold null"] },
    ],
    ["data", nested((name, children) => ({ data: { name }, children }))],
    ["the model's name", nested((name, children) => ({ category: { name, children } }))],
    [
      "one root",
      { id: 1, data: { name: "A" }, children: [{ id: 2, data: { name: "B" } }] },
      { tree: "A > [B]" },
    ],
    [
      "attributes",
      {
        data: [1, 2].map((id) => ({ id, type: "c", attributes: { name: `N${id}`, pid: id - 1 } })),
      },
      { tree: "N1 > [N2]" },
    ],
    ["keys and lists", { Food: { Fruit: ["Apple", "Pear"], Veg: [] }, Tools: [] }],
    ["keys alone", { Food: { Fruit: { Apple: {}, Pear: null }, Veg: {} }, Tools: null }],
    ["keys in lists", [{ Food: [{ Fruit: ["Apple", "Pear"] }, "Veg"] }, "Tools"]],
    ["keys over objects", { Food: usual[0].children, Tools: [] }],
    [
      "keys under children",
      { name: "A", children: { B: { children: { C: {} } } } },
      { tree: "A > [B > [C]]" },
    ],
    ["keys with prices", { A: { B: { price: 1 }, C: { price: 2 } } }, { tree: "A > [B, C]" }],
    ["keys with sizes", { a: { B: 1, C: 2 } }, { tree: "a > [B, C]", warns: ["a single value"] }],
    ["a name that could be a wrapper's", { Trees: ["Oak"] }, { tree: "Trees > [Oak]" }],
    ["names in a wrapper", { categories: ["A", "B"] }, { tree: "A, B" }],
    ["numbers as keys", '{"2024":{"12":[],"3":[]},"2023":[]}', { tree: "2024 > [12, 3], 2023" }],
    [
      "a key called children",
      { men: ["A"], children: ["B"] },
      { tree: "men > [A], children > [B]" },
    ],
    [
      "ids as keys",
      { 1: { name: "A", parent: null }, 2: { name: "B", parent: 1 } },
      { tree: "A > [B]" },
    ],
  ],
  outlines: [
    ["headings and lists", "# Food\n- Fruit\n  - Apple\n  - Pear\n- Veg\n# Tools"],
    ["headings alone", "# Food\n## Fruit ##\n#### Apple\n### Pear\n## Veg\n# Tools"],
    ["underlined headings", "Food\n====\nFruit\n-----\n* Apple\n* Pear\n\nVeg\n---\nTools\n====="],
    [
      "bare lines under headings",
      "# A\nB\n# Name\nC",
      { extension: ".md", tree: "A > [B], Name > [C]" },
    ],
    ["one heading", "# A\n- B", { extension: ".md", tree: "A > [B]" }],
    ["one heading, when told", "# A\n- B", { comments: false, tree: "A > [B]" }],
    ["what may be a heading", "# A\n- B", { tree: "B", warns: ["Line 1: Skipped as a comment"] }],
    [
      "all else that Markdown has",
      "---\ntitle: x\n---\n# **Food**\nAll we eat.\n```\n# no\n```\n1. [Fruit](f.md)\n   - [x] `Apple`\n   - _Pear_\n2) Veg\n\n***\n> a > b\n# Tools",
      { extension: ".md", warns: ["Lines 1, 2, 3, 5, 6, 7, 8, 15: Skipped"] },
    ],
    ["lists under bare lines", "Food\n- Fruit\n  - Apple\n  - Pear\n- Veg\nTools"],
    ["tree in ASCII", "Food\n|-- Fruit\n|   |-- Apple\n|   `-- Pear\n`-- Veg\nTools"],
    ["Maven's lines", "Food\n+- Fruit\n|  +- Apple\n|  \\- Pear\n\\- Veg\nTools"],
    ["npm's lines", "Food\n├─┬ Fruit\n│ ├── Apple\n│ └── Pear\n╰── Veg\nTools"],
    [
      "tree on Windows",
      "Folder PATH listing\nVolume serial number is 1-2\nFood\n+---Fruit\n|       Apple\n|       Pear\n|\n\\---Veg\nTools",
      { warns: ["Lines 1, 2: Skipped as a message of the tree command"] },
    ],
    ...["1 directory, 1 file", "2 directories", "  16K used in 2 directories, 0 files"].map(
      (foot): Sample => [foot, `A\n└── -b\n\n${foot}\n`, { tree: "A > [-b]", warns: ["Line 4"] }],
    ),
    ["a number sign", "#1 Sellers > B\nC > #2", { tree: "#1 Sellers > [B], C > [#2]" }],
    [
      "hashtags",
      "#news\n  #local\nB",
      { tree: "#news > [#local], B", warns: ["Lines 1, 2: Read as a name"] },
    ],
    [
      "a path that is switched off",
      "A > B\n#A > C",
      { tree: "A > [B]", warns: ["Line 2: Skipped"] },
    ],
    ["an id that is switched off", "1 - A\n#2 - A > B", { tree: "A", warns: ["Line 2: Skipped"] }],
    ["comments at the top", "# Shop\n#Version: 2\nA\n  B", { tree: "A > [B]" }],
    ["comments, when told", "#1 > B\nA > C\n# more", { comments: true, tree: "A > [C]" }],
    ["no comments, when told", "# of legs > 4", { comments: false, tree: "# of legs > [4]" }],
    ["headings without a space", "#Food\n##Fruit\n###Apple\n###Pear\n##Veg\n#Tools"],
    ["one heading without a space", "#A\n- B", { extension: ".md", tree: "A > [B]" }],
    ["headings above all names", "# A\n## B\nC\nD", { tree: "A > [B > [C, D]]" }],
    [
      "groups of bare names",
      "# A\nB\n\n# C\nD",
      { tree: "A > [B], C > [D]", warns: ["Lines with # were read as headings"] },
    ],
    [
      "entities and brackets in links",
      "# R&amp;D\n- [B](b_(c))",
      { extension: ".md", tree: "R&D > [B]" },
    ],
    ["Word's bullets", "•\tFood\n\to\tFruit\n\t\t▪\tApple\n\t\t▪\tPear\n\to\tVeg\n•\tTools"],
    ["short lines", "Food\n|-Fruit\n| |-Apple\n| `-Pear\n`-Veg\nTools"],
    ["lines with apostrophes", "A\n|-- B\n|   '-- C\n'-- D", { tree: "A > [B > [C], D]" }],
    ["lines with plus signs", "A\n+- B\n   +- C", { tree: "A > [B > [C]]" }],
    ["tree in colour", "\x1b[01;34mA\x1b[0m\n└── \x1b[01;34mB\x1b[0m", { tree: "A > [B]" }],
    [
      "tree between prompts",
      "me@box:~$ tree A\nA\n└── B\n\n2 Verzeichnisse, 1 Datei\nme@box:~$",
      { tree: "A > [B]", warns: ["Lines 1, 5, 6: Skipped as a message"] },
    ],
    [
      "tree on a German Windows",
      "Auflistung der Ordnerpfade\nVolumeseriennummer : 1A2B-3C4D\nC:.\n└───B",
      { tree: "C:. > [B]", warns: ["Lines 1, 2: Skipped as a message"] },
    ],
    [
      "tree with full paths",
      "A\nA/B\n\n1 directory, 1 file",
      { separator: "/", tree: "A > [B]", warns: ["Line 4: Skipped as a message"] },
    ],
    ["a summary under no drawing", "A ─ B\n2 directories", { tree: "A ─ B, 2 directories" }],
    ["a date in a comment", "#2024-01-01 export\nA > B", { tree: "A > [B]" }],
    [
      "a number sign before many words",
      "#Best of all > B\nC > D",
      { tree: "#Best of all > [B], C > [D]", warns: ["Line 1: Read as a name"] },
    ],
  ],
  leftovers: [
    [
      "a number behind #",
      "A\n  Lot # 5",
      { tree: "A > [Lot]", warns: ["Line 2: A # and a number"] },
    ],
    ["marks for levels", "A\n--B", { tree: "A, --B", warns: ["Line 2: The marks were read"] }],
    ["an unknown separator", "A\nA/B", { tree: "A, A/B", warns: ["set separator to '/'"] }],
    [
      "a named object",
      { name: "A", next: { name: "B" }, author: { name: "C" }, children: [] },
      { tree: "A", warns: ["The objects in 'next'"] },
    ],
    [
      "a line without a name",
      "/\n/A\n/A/B",
      { separator: "/", tree: "A > [B]", warns: ["Line 1: Skipped, because no node"] },
    ],
    [
      "a key twice",
      '{"A":["B"],\n"A":["C"]}',
      { tree: "A > [C]", warns: ["Line 2: An object has a key twice"] },
    ],
    [
      "objects beside the list",
      { nodes: usual, links: [{ from: 1 }] },
      { warns: ["beside the nodes: [ 'links' ]"] },
    ],
    [
      "objects deep in a value",
      { name: "A", more: { list: [{ name: "B" }] }, children: [] },
      { tree: "A", warns: ["The objects in 'more'"] },
    ],
    [
      "objects in Baobab",
      { fields: ["name", "parts"], values: ["A", [{ name: "B" }], []], spare: [1] },
      { tree: "A", warns: ["'spare'", "'parts'"] },
    ],
    [
      "a parent that the nesting ignores",
      [
        { id: 1, name: "A", children: [{ id: 2, name: "B" }] },
        { id: 3, parentId: 1, name: "C" },
      ],
      { tree: "A > [B], C", warns: ["'parentId' disagrees with the nesting"] },
    ],
    [
      "a leaf named as a root",
      { A: ["B"], B: ["C"] },
      { tree: "A > [B], B > [C]", warns: ["name of a root"] },
    ],
    [
      "many comments",
      `A\n${"# no\n".repeat(12)}`,
      { tree: "A", warns: ["10, 11 and 2 more: Skipped"] },
    ],
    [
      "rows between two stray quotes",
      'id,parent,name,note\n1,,A,"x\n2,1,B,y"\n3,1,C,"a, b,\nc, d"',
      { tree: "A > [C]", warns: ["Line 2: A quoted value seems to hold rows"] },
    ],
    ["cells of several lines", 'sep=,\nid,parent,name,note\n1,,A,"x\ny"\n,,,', { tree: "A" }],
  ],
}

function prepare([, input, { warns = [], tree = food, extension = "", ...options } = {}]: Sample) {
  const path = file(`input${extension}`, typeof input === "string" ? input : JSON.stringify(input))
  return { path, options, tree, warnings: warns.map((part) => expect.stringContaining(part)) }
}

describe.each(Object.entries(kinds))("%s", (_, samples) => {
  it.each(samples.map((sample) => [sample[0], sample] as const))("with %s", async (_, sample) => {
    const { path, options, tree, warnings } = prepare(sample)
    const named = ({ children, ...fields }: any): any => ({
      name: Object.entries(fields).find(([key]) => /name$|tit(le|el)$|descr|task/i.test(key))?.[1],
      children: children.map(named),
    })
    const result = await parseFile(path, options)
    expect([format(result.roots.map(named)), result.warnings]).toEqual([tree, warnings])
  })
})

it("tells of a column that plain nodes have no room for", async () => {
  const { roots, warnings } = await parseFile(file("twice", "id,parent,note,note\n1,,a,b"))
  expect(roots).toEqual([{ id: "1", note: "b", children: [] }])
  expect(warnings).toEqual([expect.stringContaining("only one 'note'")])
})

it.each<[string, number, string, ReadOptions?]>([
  ["may have cut it from 1.10", 4, "code,name\n1,A\n1.1,B\n1.1,C"],
  ["The parent of the code '2.1' is missing", 5, "code,name\n1,A\n1.1,B\n1.2,C\n2.1,D"],
  ["The code is empty", 3, "code,name\n1,A\n,B\n2,C", { pathColumn: "code", separator: "." }],
  ["Duplicate id '7'", 3, "id,code,name\n7,1,A\n7,1.1,B"],
  ["'L2' is empty", 3, "L1,L2,L3\nA,B,C\nD,,E"],
  ["list them all in the levelColumns option", 3, "L1,L2,Kind\nA,B,C\n,,D"],
  ["'b' is the id of a root", 1, '[{"id":"a","children":["b"]},{"id":"b"}]'],
  ["The parent '1.000' is missing", 4, "id;parent\n1;\n1000;\n2;1.000"],
  ["limits.nodes", 1, '{"A":{"B":["C"]}}', { limits: { nodes: 2 } }],
  ["limits.depth", 4, "code,name\n1,A\n1.1,B\n1.1.1,C", { limits: { depth: 2 } }],
])("refuses with %s", async (...[message, line, text, options]) => {
  await expect(parseFile(file("bad", text), options)).rejects.toEqual(refusal(message, line))
})

describeDatabases("other people's layouts", (db) => {
  it.each(Object.entries(kinds))("are imported: %s", async (_, samples) => {
    const { tree, expectTree } = await openTree(db, {})
    const expected: string[] = []
    for (const sample of samples) {
      const { path, options, warnings, tree: shape } = prepare(sample)
      const result = await importFile(tree, path, options)
      expect([sample[0], format(result.roots), result.warnings]).toEqual([
        sample[0],
        shape,
        warnings,
      ])
      expected.push(shape)
    }
    await expectTree(expected.join(", "))
  })

  it("stores codes, links and wrapped values", async () => {
    const text = { type: "varchar", nullable: true } as const
    const { tree } = await openTree(db, { columns: { code: text, url: text } })
    await importText(tree, "L1,L1 Name,L2,L2 Name\n70,A,71,B", { keepIds: true })
    await importText(tree, "Code,Title\n01,C\n01.1,D")
    await importText(tree, "# [E](e.md)\n## F")
    await importRows(tree, [{ data: { desc: "G", code: "g" } }], {
      columns: { "data.desc": "name" },
    })
    await importRows(tree, [{ url: "h", names: { en: "H" } }], { columns: { "names.en": "name" } })
    const stored = await tree.find({ order: { name: "ASC" } })
    expect(stored.map(({ name, code, url }) => [name, code ?? url ?? ""].join("")).join(" ")).toBe(
      "A70 B71 C01 D01.1 Ee.md F Gg Hh",
    )
    expect([stored[0].id, stored[1].id]).toEqual([70, 71])
  })

  it("leaves to the entity and the columns option the objects that they claim", async () => {
    const json = { type: "simple-json", nullable: true } as const
    const { tree, expectTree } = await openTree(db, { columns: { parts: json, data: json } })
    const parts = [{ name: "P" }]
    const row = { name: "A", parts, spare: parts, data: { name: "D" }, children: [] }
    expect((await importRows(tree, [row], { columns: { spare: null } })).warnings).toEqual([])
    expect(await tree.findOneBy({ name: "A" })).toMatchObject({ parts, data: { name: "D" } })
    await expectTree("A")
  })

  it("leaves to the entity the columns beside the levels that it has", async () => {
    const text = { type: "varchar", nullable: true } as const
    const { tree, expectTree } = await openTree(db, { columns: { department: text, item: text } })
    const { warnings } = await importText(tree, "Department,L1,L2,Item\nD,A,B,I")
    expect(warnings).toEqual([])
    expect(await tree.findOneBy({ name: "B" })).toMatchObject({ department: "D", item: "I" })
    await expectTree("A > [B]")
  })

  it("refuses or doubts a point that may separate thousands", async () => {
    const columns = {
      stock: { type: "int", nullable: true },
      price: { type: "double precision", nullable: true },
    } as const
    const { tree, stored } = await openTree(db, { columns })
    const read = async (between: string, header: string, cells: string[], options = {}) => {
      const lines = [`id,parent,name,${header}`, ...cells.map((cell, at) => `${at + 1},,A,${cell}`)]
      const text = lines.join("\n").replaceAll(",", between)
      const { roots, warnings } = await importText(tree, text, options)
      return [(await tree.findOneByOrFail({ id: roots[0].id }))[header], ...warnings]
    }
    for (const between of ["\t", ";", "|"]) {
      await expect(read(between, "stock", ["2.000", "15"])).rejects.toEqual(
        refusal("decimalMark", 2),
      )
    }
    await expect(importText(tree, "name | stock\nA | -2.000")).rejects.toEqual(
      refusal("decimalMark"),
    )
    expect(await stored()).toBe("")

    const doubt = expect.stringMatching(/^Line 2: The point in '2.\d+' was read as the decimal/)
    expect(await read("\t", "stock", ["2.000"], { decimalMark: "," })).toEqual([2000])
    expect(await read("\t", "stock", ["2.000"], { decimalMark: "." })).toEqual([2])
    expect(await read("\t", "stock", ["2.0"])).toEqual([2])
    expect(await read(",", "stock", ["2.000"])).toEqual([2, doubt])
    expect(await read("\t", "price", ["2.125", "15"])).toEqual([2.125, doubt])
    expect(await read("\t", "price", ["2.125", "1.5"])).toEqual([2.125])
    expect(await read(",", "price", ["2.125"])).toEqual([2.125])
  })
})
