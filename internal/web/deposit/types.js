// The shapes of what the API gives and takes, as far as these pages use them. docs/api.md describes the routes.

/**
 * @typedef {object} SystemMetadata
 * @property {string} identifier
 * @property {string} [seriesId]
 * @property {number} size
 * @property {{algorithm: string, value: string}} checksum
 * @property {string} rightsHolder
 * @property {boolean} archived
 * @property {{allow?: {subject: string[], permission: string[]}[]}} [accessPolicy]
 * @property {{blockedMemberNode?: string[]}} [replicationPolicy]
 * @property {{property?: {name: string, value: string}[]}} [mediaType]
 */

/**
 * @typedef {object} StoredFile
 * @property {string} id
 * @property {"present" | "closed" | "missing" | "draft"} state
 * @property {string} [path]
 * @property {boolean} [restricted]
 * @property {boolean} [waitsForReview]
 * @property {SystemMetadata} [systemMetadata]
 */

/**
 * @typedef {object} Version
 * @property {number} number
 * @property {string} identifier
 * @property {string} published
 * @property {boolean} [public]
 * @property {"waiting" | "returned"} [review] Set if it would be public, but for a curator.
 * @property {{date: string, reason: string, whole?: boolean}} [withdrawn]
 */

/**
 * @typedef {object} Dataset One version.
 * @property {string} identifier
 * @property {string} versionIdentifier
 * @property {number} version
 * @property {string} [title]
 * @property {string} [doi]
 * @property {Description} [description]
 * @property {StoredFile & {systemMetadata: SystemMetadata}} metadata
 * @property {StoredFile} [resourceMap]
 * @property {string} [unlisted]
 * @property {Version[]} versions
 * @property {Version["withdrawn"]} [withdrawn]
 * @property {string} [embargo]
 * @property {number} [latest] Set for those who may publish the next version.
 * @property {string[]} [restrictions]
 * @property {StoredFile[]} files
 * @property {{state: "waiting" | "returned", since: string, reason?: string}} [review]
 * @property {string[]} [lagging]
 * @property {number} [next]
 */

/**
 * @typedef {object} Party
 * @property {string} [name]
 * @property {boolean} [isPerson]
 * @property {string} [given]
 * @property {string} [family]
 * @property {string} [suffix]
 * @property {string} [orcid]
 * @property {string} [ror]
 * @property {{name: string, ror?: string}[]} [affiliations]
 */

/**
 * @typedef {object} Description What metadata says.
 * @property {string} [title]
 * @property {string} [abstract]
 * @property {Party[]} [creators]
 * @property {string[]} [keywords]
 * @property {string} [publisher]
 * @property {string} [published]
 * @property {string} [version]
 * @property {{id?: string, name?: string, url?: string}[]} [licenses]
 * @property {string} [rights]
 * @property {Record<string, string>[]} [funding]
 * @property {Record<string, string>[]} [related]
 * @property {{name?: string, box?: string}[]} [places]
 * @property {{begin: string, end: string}[]} [periods]
 */

/** @typedef {Record<string, string | (string | Party | Record<string, string>)[]>} Details A description to publish. */

/**
 * @typedef {object} Reading How a description or a document was read.
 * @property {Description} [description]
 * @property {string[]} [readAs]
 * @property {Record<string, string>} [problems]
 * @property {string} [formatId]
 * @property {number} [precedence]
 * @property {boolean} [ownDocument]
 */

/**
 * @typedef {object} PreparedPath
 * @property {string} path
 * @property {string} [leftOut]
 * @property {boolean} [never]
 * @property {boolean} [mayDescribe]
 * @property {boolean} [restricted]
 */

/** @typedef {{id: string, state: StoredFile["state"], systemMetadata: string}} PreparedDraft */

/**
 * @typedef {object} Published
 * @property {string} identifier
 * @property {number} version
 * @property {number} [restricted]
 * @property {boolean} [waitsForReview]
 */

/**
 * @typedef {object} MemberNode
 * @property {string} identifier
 * @property {string} baseURL
 * @property {string} state
 * @property {boolean} synchronize
 * @property {{key: string}[]} [property]
 */

export {};
