// What the map draws. `report/page/` makes these objects, for the page and for the app.

/**
 * Longitude and latitude in the space "degrees", or else x and y with y upwards.
 * @typedef {[number, number]} Point
 */

/**
 * A network as it stands. A node is known by its place in `ids`, and a link by its place in `links`.
 * @typedef {object} Scene
 * @property {"degrees" | "metres" | "hops"} space  With "hops", distances mean nothing.
 * @property {string[]} ids
 * @property {string[]} names
 * @property {("sink" | "router" | "leaf")[]} roles
 * @property {Point[]} points  The network's own coordinates. Longitudes may pass ±180.
 * @property {(?number)[]} [floors]  Of each node, if there are several.
 * @property {number[]} unplaced  Nodes without a position, whose points lie in rows below the rest.
 * @property {[number, number, string][]} captions  A point and its text, such as "2 hops".
 * @property {[number, number][]} links
 * @property {number[]} oneWay  Links.
 * @property {number[]} doubtful  Links.
 * @property {string} doubtfulLabel
 * @property {number[]} newLinks  Links that a plan proposes.
 * @property {number[]} added  Nodes that a plan proposes, as are the next two.
 * @property {number[]} upgraded
 * @property {number[]} removed  Drawn where they stood, with no links and no figures.
 * @property {number[]} landmarks  Nodes by which a plan's steps say where: they need a label.
 * @property {number[]} unknown  Nodes of which the file does not say how they connect.
 * @property {number[]} down  Nodes that are switched off or out of order.
 * @property {boolean} [uncounted]  Who is dark for want of those was not worked out.
 * @property {boolean} [recorded]  It is a check, where a path that is not shown may yet exist.
 * @property {number[]} cutOff  Nodes that are not down, yet have no path while all else works.
 * @property {number[]} singlePoints  Single points of failure, the worst first.
 * @property {number[]} strands  For each node, how many others go dark without it. For one that is
 *   down, how many are dark for want of it.
 * @property {number[]} stranded  Marks: nodes or, numbered after them, cells.
 * @property {[number, number][]} strandedSpan  For each node, its slice of `stranded`.
 * @property {Cells | null} cells  In place of most nodes, if they are too many to draw.
 * @property {string[]} notes  Sentences on what the map leaves out.
 */

/**
 * @typedef {object} Cells
 * @property {Point[]} points  Their centres.
 * @property {Point} size
 * @property {number[]} counts
 */

/**
 * One figure of every node, as finished text and, if it is a number, with what to sort it by.
 * @typedef {{key: string, title: string, text: string[], rank?: number[], note?: string}} Column
 */

/**
 * What an answer says of each node of a scene, in the same order.
 * @typedef {object} Figures
 * @property {string[]} times  The stops of the slider.
 * @property {number[]} seconds  The time of each stop.
 * @property {number} firstTime
 * @property {string} shadedBy
 * @property {{label: string, colour: string}[]} shades
 * @property {number[][]} shade  For each time and mark, a place in `shades`, or -1 for none.
 * @property {Column[]} reach  For each time, what the shade stands for. It has the cells too.
 * @property {Column[]} columns
 * @property {string[]} notes
 */

/**
 * What lies under a network. `bounds` are the lower left and upper right corners.
 * @typedef {{url: string, bounds: [Point, Point]}} Picture
 * @typedef {{height: number, path: string}} Contour  `Contour` of results/nodes.py.
 * @typedef {object} Backdrop
 * @property {[Point, Point][]} walls
 * @property {(?number)[]} wallFloors  Of each wall, if any names its floor.
 * @property {(Picture & {contours: Contour[]}) | null} relief  Hill shading, and contours from the
 *   lowest.
 * @property {Picture | null} plan  A picture of a floor plan.
 * @property {{url: string, credit: string} | null} tiles  Street tiles, if the user named a source.
 */

export {};
