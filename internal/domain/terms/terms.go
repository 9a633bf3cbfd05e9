// Package terms holds the words that CNs and MNs both use. They are in stored
// logs and on the wire: add, never change.
package terms

import (
	"strings"
	"time"
)

// The names of events. A request that was turned away has Refused appended.
const (
	EventCreate            = "create"
	EventRead              = "read"
	EventReadMetadata      = "read_metadata"
	EventUpdate            = "update"
	EventDelete            = "delete"
	EventReplicate         = "replicate"
	EventReplicationFailed = "replication_failed"
	EventSyncFailed        = "synchronization_failed"
	Refused                = "_refused"
)

// These uses of a dataset travel as events do. They are counted, and never logged.
const (
	UseView = "view"
	// UseDownload is a download for which the node read no bytes of its own: the client had them, or another node sent them.
	UseDownload = "download"
	UseZip      = "zip"
)

// IsUse reports whether an event's name is one of those.
func IsUse(name string) bool { return name == UseView || name == UseDownload || name == UseZip }

// A read may be of a range of an object's bytes, or one of the reads that make a zip.
const (
	PartRange = "range"
	PartOfZip = "in-zip"
)

// NodeAgent begins the User-Agent of the requests that a node makes of another, which count as nobody's use.
const NodeAgent = "cairn-node"

// Properties of a node document that the federation acts on.
const (
	// ZoneProperty names what a node would fail together with.
	ZoneProperty = "zone"
	// ConversionProperty, when set to DublinCore, asks for conversions of science
	// metadata in formats that the node does not take.
	ConversionProperty = "acceptsConversion"
	DublinCore         = "dublin-core"
)

// MapFormat is the formatId of a resource map.
const MapFormat = "http://www.openarchives.org/ore/terms"

// TrashRetentionHours is how long a member node keeps what it removes, unless the
// cluster's settings say otherwise.
const TrashRetentionHours = 7 * 24

// DamagedCopy describes the NotFound with which a member node withholds wrong bytes.
const DamagedCopy = "this node's copy does not match its checksum; resolve lists any others"

// TimeToMove is how long so many bytes may take between nodes, at 100 kB/s.
func TimeToMove(bytes int64) time.Duration {
	return time.Duration(min(bytes/100_000, 1e8)) * time.Second
}

// SessionHours is how long a sign-in lasts in a new cluster, as at DataONE's portal.
const SessionHours = 18

// A node whose document has the property UploadProperty takes resumable uploads at UploadPath. In their
// metadata, UploadKey is any text by which their owner finds them again.
const (
	UploadProperty = "cairn:uploads"
	UploadPath     = "uploads"
	UploadKey      = "key"
)

// NoLimit is the size that stands for none.
const NoLimit = 1<<62 - 1

// QuotaAdvice ends each refusal for want of quota.
const QuotaAdvice = "`cairn quota` shows what counts, --clear-drafts frees what is unpublished, and an administrator can raise it"

// LinkPrefix begins the subject of a reviewer's link.
const LinkPrefix = "urn:cairn:review:"

// IsLink reports whether a subject is that of a reviewer's link. No event keeps such a reader's address or browser.
func IsLink(subject string) bool { return strings.HasPrefix(subject, LinkPrefix) }

// NoDOIPrefix is why a federation mints no DOI.
const NoDOIPrefix = "this repository has no DOI prefix; an administrator sets one with `cairn cluster settings doi-prefix=PREFIX`"

// AnonymousMark is in the subject of a reviewer's link that hides the authors.
const AnonymousMark = ":anonymous:"

// HidesAuthors reports whether a subject is that of such a link.
func HidesAuthors(subject string) bool {
	return IsLink(subject) && strings.Contains(subject, AnonymousMark)
}

// UpkeepAgent is the User-Agent of a command that reads objects to publish or export them, which counts as no use.
const UpkeepAgent = "cairn-upkeep"
