package fsm

import (
	"encoding/binary"

	"github.com/cairn-federation/cairn/internal/store/kv"
)

// A table is the first byte of its keys. In a key a string ends with a zero
// byte and a number is 8 big-endian bytes. Values are CBOR unless noted.
type table byte

const (
	damages           table = '!' // day, pid, node: damageRow
	auditCounts       table = '#' // day, node: auditCount
	backups           table = '+' // backupRecord
	dois              table = '0' // folded DOI: raw names that spell it, with spaces between
	groupGrants       table = '1' // subject, group: when the subject last gave someone a place in the group
	mintedDOIs        table = '2' // section, and then as in doi.go
	catalogue         table = '3' // section, and then as in outward_catalogue.go
	tallies           table = '5' // d and dataset, or o and pid; then month: usage.Tally
	objectUsages      table = '6' // pid: ObjectUsage
	visits            table = '7' // hour: nothing; or hour, hash: a mark of what a user has done
	visitHours        table = '8' // time, hour: nothing; the hour got its first mark then
	reviews           table = '@' // section, and then as in review_queue.go
	kindCounts        table = 'A' // bucket number, fingerprint: kindCount
	censusRows        table = 'B' // what the objects have in common: censusRow
	deletions         table = 'C' // SHA-256 of a deleted object's pid: raw pid
	resweeps          table = 'D' // raw key prefix: nothing; its sweep is to be made once more
	stagedMarks       table = 'E' // SHA-256 of an identifier: nothing
	stagedSteps       table = 'F' // step number: its identifiers
	heardReads        table = 'G' // node, then e, time and hash: nothing; or d and day: the public's reads
	readCounts        table = 'H' // pid: number of reads before format 3
	sessions          table = 'I' // subject: its sessions
	eventCounts       table = 'J' // bucket number, fingerprint: eventCount
	recounts          table = 'K' // sequence: recount
	drafts            table = 'L' // holder or payer, pid: nothing
	clearings         table = 'M' // subject: clearing
	notes             table = 'N' // fact: Note
	noteOrder         table = 'O' // a note's number: raw key of the note
	datasets          table = 'P' // number: Dataset; or number, version: DatasetVersion
	files             table = 'Q' // dataset, section, pid: fileRow or nothing
	ceilings          table = 'R' // pid, date of upload, checksum: ceiling
	lapsed            table = 'S' // time, pid: nothing; its embargo ended then
	uses              table = 'T' // subject: Use
	uploads           table = 'U' // node, name: unfinishedUpload
	groupCharges      table = 'V' // group: groupCharge
	waits             table = 'W' // node, pid: nothing; the object waits for the node after a restore
	unread            table = 'X' // date of upload, pid: nothing; a CN is to propose Adopt
	errands           table = 'Y' // time, dataset: nothing; its errands go on then
	embargoes         table = 'Z' // time, pid: nothing
	accounts          table = 'a' // subject: account
	buckets           table = 'b' // listed table, bucket number: bucket
	conversions       table = 'c' // pid: nothing; wants a Dublin Core conversion
	results           table = 'd' // generation, request ID: raw result
	events            table = 'e' // sequence: Event
	fences            table = 'f' // node, attempt: nothing; a create that was given up
	groups            table = 'g' // subject: dataone.Group
	watches           table = 'h' // owner, ID: Watch
	retries           table = 'i' // time, pid: nothing; plan the object again then
	syncRequests      table = 'j' // node, pid: nothing
	subjects          table = 'k' // subject: who first named it, or nothing if it has acted itself
	listing           table = 'l' // sequence: row
	header            table = 'm' // counters
	names             table = 'n' // identifier: name
	notices           table = 'o' // node, pid: Notice
	preserved         table = 'p' // sequence: raw pid
	reservationCounts table = 'q' // subject: number of open reservations
	registered        table = 'r' // registry section, key: its record
	sweeps            table = 's' // raw key prefix: raw next key
	topics            table = 't' // topic, sequence: nothing
	unhealthy         table = 'u' // health, pid: nothing
	versions          table = 'v' // sid, pid: version
	work              table = 'w' // node, queue, time, pid: nothing; every copy is in one queue
	expiries          table = 'x' // time, identifier: nothing
	syncFailures      table = 'y' // node, pid: SyncFailure
	spools            table = 'z' // node, spool: last sequence recorded
)

type key []byte

func (t table) key() key            { return append(make(key, 0, 72), byte(t)) }
func (t table) of(name string) key  { return t.key().str(name) }
func (t table) at(number int64) key { return t.key().num(number) }

func (k key) str(s string) key { return append(append(k, s...), 0) }
func (k key) num(n int64) key  { return binary.BigEndian.AppendUint64(k, uint64(n)) }
func (k key) tag(b byte) key   { return append(k, b) }

func (k key) flag(set bool) key {
	if set {
		return k.tag(1)
	}
	return k.tag(0)
}

// number reads the number at the start of k.
func (k key) number() int64 { return int64(binary.BigEndian.Uint64(k)) }

// text reads a key that is one string.
func (k key) text() string { return string(k[:len(k)-1]) }

// end returns the first key that does not start with k.
func (k key) end() key { return kv.PrefixEnd(k) }
