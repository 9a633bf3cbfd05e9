package dataone

// Identifier is the document that carries one identifier.
type Identifier struct {
	Value string `xml:",chardata" json:"identifier"`
}

// Subject is the document that carries one subject.
type Subject struct {
	Value string `xml:",chardata" json:"subject"`
}

// NodeReference is the document that carries one node identifier.
type NodeReference struct {
	Value string `xml:",chardata" json:"nodeReference"`
}

// Slice places a page within a list: Count entries from position Start of Total.
type Slice struct {
	Count int `xml:"count,attr" json:"count"`
	Start int `xml:"start,attr" json:"start"`
	Total int `xml:"total,attr" json:"total"`
}

// ObjectList is a page of listObjects.
type ObjectList struct {
	Slice
	Objects []ObjectInfo `xml:"objectInfo" json:"objectInfo"`
}

// ObjectInfo summarises one object.
type ObjectInfo struct {
	Identifier              string   `xml:"identifier" json:"identifier" cbor:"1,keyasint"`
	FormatID                string   `xml:"formatId" json:"formatId" cbor:"2,keyasint"`
	Checksum                Checksum `xml:"checksum" json:"checksum" cbor:"3,keyasint"`
	DateSysMetadataModified Time     `xml:"dateSysMetadataModified" json:"dateSysMetadataModified" cbor:"4,keyasint"`
	Size                    int64    `xml:"size" json:"size" cbor:"5,keyasint"`
}

// ObjectLocationList is the answer to resolve, best location first.
type ObjectLocationList struct {
	Identifier string           `xml:"identifier" json:"identifier"`
	Locations  []ObjectLocation `xml:"objectLocation" json:"objectLocation"`
}

// ObjectLocation is one place to download an object from.
type ObjectLocation struct {
	NodeIdentifier string   `xml:"nodeIdentifier" json:"nodeIdentifier"`
	BaseURL        string   `xml:"baseURL" json:"baseURL"`
	Versions       []string `xml:"version" json:"version"`
	URL            string   `xml:"url" json:"url"`
}

// Values of ObjectFormat.Type. CNs preserve objects of the last two.
const (
	FormatData     = "DATA"
	FormatMetadata = "METADATA"
	FormatResource = "RESOURCE"
)

// ObjectFormat is an entry of the federation's list of formats.
type ObjectFormat struct {
	ID        string     `xml:"formatId" json:"formatId" cbor:"1,keyasint"`
	Name      string     `xml:"formatName" json:"formatName" cbor:"2,keyasint"`
	Type      string     `xml:"formatType" json:"formatType" cbor:"3,keyasint"`
	MediaType *MediaType `xml:"mediaType,omitempty" json:"mediaType,omitempty" cbor:"4,keyasint,omitempty"`
	Extension string     `xml:"extension,omitempty" json:"extension,omitempty" cbor:"5,keyasint,omitempty"`
}

// ObjectFormatList is the answer to listFormats.
type ObjectFormatList struct {
	Slice
	Formats []ObjectFormat `xml:"objectFormat" json:"objectFormat"`
}

// Log is a page of getLogRecords.
type Log struct {
	Slice
	Entries []LogEntry `xml:"logEntry" json:"logEntry"`
}

// LogEntry is one event.
type LogEntry struct {
	EntryID        string `xml:"entryId" json:"entryId"`
	Identifier     string `xml:"identifier" json:"identifier"`
	IPAddress      string `xml:"ipAddress" json:"ipAddress"`
	UserAgent      string `xml:"userAgent" json:"userAgent"`
	Subject        string `xml:"subject" json:"subject"`
	Event          string `xml:"event" json:"event"`
	DateLogged     Time   `xml:"dateLogged" json:"dateLogged"`
	NodeIdentifier string `xml:"nodeIdentifier" json:"nodeIdentifier"`
}

// ChecksumAlgorithmList is the answer to listChecksumAlgorithms.
type ChecksumAlgorithmList struct {
	Algorithms []string `xml:"algorithm" json:"algorithm"`
}

// OptionList is the answer to listViews.
type OptionList struct {
	Key         string   `xml:"key,attr" json:"key"`
	Description string   `xml:"description,attr" json:"description"`
	Options     []string `xml:"option" json:"option"`
}
