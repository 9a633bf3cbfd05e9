package schema

// The fields that code refers to.
var (
	ID                = define("id", String, 0)
	SeriesID          = define("seriesId", String, 0)
	FileName          = define("fileName", String, 0)
	MediaType         = define("mediaType", String, 0)
	MediaTypeProperty = define("mediaTypeProperty", String, Multi)
	FormatID          = define("formatId", String, 0)
	FormatType        = define("formatType", String, 0)
	Size              = define("size", Long, 0)
	Checksum          = define("checksum", String, 0)
	ChecksumAlgorithm = define("checksumAlgorithm", String, 0)
	Archived          = define("archived", Boolean, 0)
	DateUploaded      = define("dateUploaded", Date, 0)
	DateModified      = define("dateModified", Date, 0)
	Submitter         = define("submitter", String, 0)
	RightsHolder      = define("rightsHolder", String, 0)
	Datasource        = define("datasource", String, 0)
	AuthoritativeMN   = define("authoritativeMN", String, 0)
	Obsoletes         = define("obsoletes", String, 0)
	ObsoletedBy       = define("obsoletedBy", String, 0)
	DataURL           = define("dataUrl", String, Unsearched)
	FileID            = define("fileID", String, 0)

	ReplicationAllowed     = define("replicationAllowed", Boolean, 0)
	NumberReplicas         = define("numberReplicas", Int, 0)
	PreferredReplicationMN = define("preferredReplicationMN", String, Multi)
	BlockedReplicationMN   = define("blockedReplicationMN", String, Multi)
	ReplicaMN              = define("replicaMN", String, Multi)
	ReplicationStatus      = define("replicationStatus", String, Multi)
	ReplicaVerifiedDate    = define("replicaVerifiedDate", Date, Multi)

	ReadPermission   = define("readPermission", String, Multi)
	WritePermission  = define("writePermission", String, Multi)
	ChangePermission = define("changePermission", String, Multi)
	IsPublic         = define("isPublic", Boolean, 0)

	ResourceMap    = define("resourceMap", String, Multi|Relation)
	Documents      = define("documents", String, Multi|Relation)
	IsDocumentedBy = define("isDocumentedBy", String, Multi|Relation)

	Text = define("text", English, Content)
	// IndexProblem, which DataONE lacks, says why an object is found by its system metadata alone.
	IndexProblem = define("indexProblem", String, Content)
	// DataONE lacks these too, which only objects in datasets have. Current says whether the version that
	// the dataset leads to has the object, and DatasetPath is a file's place there.
	Current      = define("current", Boolean, Unreturned)
	DatasetPath  = define("datasetPath", String, 0)
	EmbargoUntil = define("embargoUntil", Date, 0)
	// CreatorORCID, which DataONE lacks, has each as a URL.
	CreatorORCID = define("creatorORCID", String, Content|Multi)
)

// The index's own fields.
var (
	// Marks says what kind of document this is, and what work it waits for.
	Marks = define("marks", String, Private|Multi|Unreturned)
	// Audience has the keys that let a caller read the object, and HeldBy the nodes with a completed copy.
	Audience = define("audience", String, Private|Multi|Unreturned)
	HeldBy   = define("heldBy", String, Private|Multi|Unreturned)
	// Arrival orders documents that a query ranks alike.
	Arrival = define("arrival", Long, Private|Unreturned)
	// Stamp is a hash of the record that the document was made from.
	Stamp = define("stamp", Long, Private|Unreturned)
	// Premises are the other facts of the state that it was made from.
	Premises = define("premises", String, Private|Multi|Unreturned)
	// Bytes names the bytes that its Content fields were read from.
	Bytes = define("bytes", String, Private|Unsearched)
	// Related has a term for each Relation field and each map that gives it a value.
	Related = define("related", String, Private|Multi|Unreturned)
	// Member names an object in a resource map, and LinksOf that map.
	Member  = define("member", String, Private|Multi)
	LinksOf = define("linksOf", String, Private)
	// Weight is about how many bytes the links add to their members' documents.
	Weight = define("weight", Long, Private|Unreturned)
	// Link is one thing that the map says of the member before it.
	Link = define("link", String, Private|Multi|Unsearched)
	// Successor names the map that has replaced the map of some links.
	Successor = define("successor", String, Private)
	// RetiredMember stands in for Member where the successor has taken the member over.
	RetiredMember = define("retiredMember", String, Private|Multi)
	// RetiredLinks has a term for each Link of a RetiredMember that its document no longer has.
	RetiredLinks = define("retiredLinks", String, Private|Multi|Unreturned)
)

func init() {
	defineAll(String, Multi|Relation, "isPartOf", "prov_wasDerivedFrom", "prov_hasDerivations", "prov_used", "prov_generated",
		"prov_generatedByExecution", "prov_generatedByProgram", "prov_generatedByUser", "prov_usedByExecution", "prov_usedByProgram",
		"prov_usedByUser", "prov_wasExecutedByExecution", "prov_wasExecutedByUser", "prov_wasInformedBy", "prov_instanceOfClass")
	defineContent()
	defineCopies()
	defineUnfilled()
	Text.TypicalLength, Named("abstract").TypicalLength, Named("title").TypicalLength = 300, 120, 12
}

func defineContent() {
	defineAll(Words, Content, "title", "abstract", "purpose", "edition", "serviceTitle", "serviceDescription")
	defineAll(Words, Content|Multi, "placeKey", "attribute", "attributeDescription", "gcmdKeyword",
		"geohash_1", "geohash_2", "geohash_3", "geohash_4", "geohash_5", "geohash_6", "geohash_7", "geohash_8", "geohash_9")
	defineAll(String, Content, "author", "authorSurName", "authorGivenName", "geoform", "presentationCat", "serviceCoupling", "logo", "collectionQuery")
	defineAll(String, Content|Multi, "keywords", "origin", "originator", "authorLastName", "investigator", "contactOrganization",
		"site", "namedLocation", "project", "funding", "funderName", "funderIdentifier", "awardNumber", "awardTitle",
		"attributeName", "attributeLabel", "attributeUnit", "sem_annotation", "parameter", "hasPart", "licenseName", "licenseDescription",
		"serviceType", "serviceEndpoint", "serviceOutput", "serviceInput",
		"scientificName", "kingdom", "phylum", "class", "order", "family", "genus", "species")
	defineAll(String, Content|Multi|Unsearched, "webUrl", "licenseUrl")
	defineAll(Letters, Content, "authorSurNameSort", "authorGivenNameSort")
	defineAll(Float, Content, "northBoundCoord", "southBoundCoord", "eastBoundCoord", "westBoundCoord")
	defineAll(Date, Content, "beginDate", "endDate")
	define("pubDate", DateRange, Content)
	define("isService", Boolean, Content)
	define("label", Spaced, Content)
}

func defineCopies() {
	defineCopy("identifier", "id", Words, 0)
	defineCopy("sku", "id", Code, 0)
	defineCopy("updateDate", "dateUploaded", Date, 0)
	defineCopy("datePublished", "pubDate", DateRange, 0)
	defineCopy("titlestr", "title", String, Unreturned)
	defineCopy("originatorText", "origin", Words, Unreturned)
	for _, name := range []string{"keywords", "origin", "investigator", "contactOrganization", "site", "project", "funding", "parameter"} {
		defineCopy(name+"Text", name, Words, Unreturned)
	}
}

// defineUnfilled adds the names that clients may use, though no object has them.
func defineUnfilled() {
	defineAll(String, 0, "LTERSite", "noBoundingBox", "isSpatial", "decade", "language")
	defineAll(String, Multi, "prov_wasGeneratedBy", "prov_hasSources", "keyConcept", "relatedOrganizations",
		"sensor", "source", "term", "topic", "sem_annotated_by", "sem_annotates", "sem_comment")
	defineAll(Words, Multi|Unreturned, "licenseNameText", "licenseDescriptionText", "sensorText", "sourceText", "termText", "topicText")
	define("ogcUrl", Words, Unsearched)
	define("read_count_i", Int, 0)
}
