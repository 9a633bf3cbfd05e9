package member

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"os"
	"runtime/debug"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/hashicorp/go-hclog"
	"go.etcd.io/bbolt"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// catalog is a cache of what the CNs and the disk know, and may be lost, old or
// wrong. It serves public objects while no CN answers, and tells restored CNs what
// they have forgotten.
type catalog struct {
	db *bbolt.DB
	// changes that wait together share a commit.
	changes *batcher.Group[func(*bbolt.Tx) error, error]
}

var (
	objectsBucket  = []byte("objects")  // PID to system metadata
	attemptsBucket = []byte("attempts") // PID to the attempt whose outcome is unknown
	draftsBucket   = []byte("drafts")   // PID to draft
	marksBucket    = []byte("marks")    // PID to marks
	receiptsBucket = []byte("receipts") // PID to the receipt for its deletion
	factsBucket    = []byte("facts")
	notesBucket    = []byte("notes")    // number to sealed page
	unopenedBucket = []byte("unopened") // the same, for pages that restored CNs could not open
)

// The node's facts.
const (
	factStore    = "store"    // the label's name, which an old directory has only here
	factLabelled = "labelled" // set once the store has had a label
	factStamp    = "stamp"    // of the label that the catalog belongs with; empty while that changes
	factEpoch    = "epoch"    // of the CNs that know all of the catalog
	factNotes    = "notes"    // a noteProgress, in JSON
	factToken    = "token"    // the token file's token, a space, and its successor
)

// marks say how a file falls short of being a copy that counts.
type marks byte

const (
	damaged      marks = 1 << iota // it does not match its record
	spare                          // the CNs do not list it, so its record is not kept current
	unregistered                   // the CNs do not know its object, or refuse its record
)

// entry is what the catalog has under a PID.
type entry struct {
	record  *dataone.SystemMetadata
	attempt string
	draft   draft // only without a record
	marks   marks
}

// sound reports whether the catalog knows nothing against serving the file.
func (e entry) sound() bool {
	return e.record != nil && e.attempt == "" && e.marks == 0
}

// openCatalog starts a new catalog in place of one that cannot be read.
func openCatalog(path string, log hclog.Logger) (*catalog, error) {
	if fault := checkCatalog(path); fault != nil {
		log.Error("the catalog is damaged; keeping it as catalog.db.damaged, and making it anew from the disk and the CNs", "error", fault)
		if err := os.Rename(path, path+".damaged"); err != nil {
			return nil, err
		}
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType})
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		for _, name := range [][]byte{
			objectsBucket, attemptsBucket, draftsBucket, marksBucket, receiptsBucket, factsBucket, notesBucket, unopenedBucket,
		} {
			if _, err := tx.CreateBucketIfNotExists(name); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("prepare %s: %w", path, err), db.Close())
	}
	c := &catalog{db: db}
	c.changes = batcher.New(1, 1024, c.commit)
	return c, nil
}

// change is durable when it returns.
func (c *catalog) change(edit func(*bbolt.Tx) error) error {
	own, shared := c.changes.Do(edit)
	return cmp.Or(shared, own)
}

// commit goes on past an edit that bolt refuses, which it does only for a bad key, and so before any change.
func (c *catalog) commit(edits []func(*bbolt.Tx) error) ([]error, error) {
	outcomes := make([]error, len(edits))
	return outcomes, c.db.Update(func(tx *bbolt.Tx) error {
		for i, edit := range edits {
			outcomes[i] = edit(tx)
		}
		return nil
	})
}

// checkCatalog reads every page first, because bolt ends the process over a bad one
// that it meets while opening a file to write.
func checkCatalog(path string) (fault error) {
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return nil // opening it says what is wrong, if anything is
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if panicked := recover(); panicked != nil {
			fault = fmt.Errorf("%v", panicked)
		}
	}()
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, ReadOnly: true})
	if errors.Is(err, os.ErrPermission) {
		return nil
	}
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	return db.View(func(tx *bbolt.Tx) error {
		return tx.ForEach(func(_ []byte, bucket *bbolt.Bucket) error {
			last := ""
			return bucket.ForEach(func(k, _ []byte) error {
				if string(k) <= last {
					return errors.New("its keys are out of order")
				}
				last = string(k)
				return nil
			})
		})
	})
}

func (c *catalog) view(look func(*bbolt.Tx)) {
	_ = c.db.View(func(tx *bbolt.Tx) error { // fails only once closed
		look(tx)
		return nil
	})
}

func (c *catalog) fact(name string) (value string) {
	c.view(func(tx *bbolt.Tx) { value = string(tx.Bucket(factsBucket).Get([]byte(name))) })
	return value
}

// setFacts takes names and their values in turn.
func (c *catalog) setFacts(facts ...string) error {
	return c.db.Update(func(tx *bbolt.Tx) (err error) {
		for i := 0; i < len(facts); i += 2 {
			err = errors.Join(err, tx.Bucket(factsBucket).Put([]byte(facts[i]), []byte(facts[i+1])))
		}
		return err
	})
}

// get takes a record that cannot be read for none.
func (c *catalog) get(pid string) (e entry) {
	key := []byte(pid)
	c.view(func(tx *bbolt.Tx) {
		e.attempt = string(tx.Bucket(attemptsBucket).Get(key))
		if stored := tx.Bucket(marksBucket).Get(key); len(stored) > 0 {
			e.marks = marks(stored[0])
		}
		if data := tx.Bucket(draftsBucket).Get(key); data != nil && cbor.Unmarshal(data, &e.draft) != nil {
			e.draft = draft{}
		}
		data := tx.Bucket(objectsBucket).Get(key)
		if data == nil || cbor.Unmarshal(data, &e.record) != nil || e.record != nil && e.record.Identifier != pid {
			e.record = nil
		}
	})
	return e
}

// size returns how many bytes a PID's record has.
func (c *catalog) size(pid string) (bytes int) {
	c.view(func(tx *bbolt.Tx) { bytes = len(tx.Bucket(objectsBucket).Get([]byte(pid))) })
	return bytes
}

// put replaces all that is under a PID.
func (c *catalog) put(pid string, e entry) (err error) {
	var record, drafted, marked []byte
	if e.record != nil {
		if record, err = cbor.Marshal(e.record); err != nil {
			return err
		}
	}
	if e.isDraft() {
		if drafted, err = cbor.Marshal(e.draft); err != nil {
			return err
		}
	}
	if e.marks != 0 {
		marked = []byte{byte(e.marks)}
	}
	return c.change(func(tx *bbolt.Tx) error {
		return errors.Join(set(tx, objectsBucket, pid, record), set(tx, attemptsBucket, pid, []byte(e.attempt)),
			set(tx, draftsBucket, pid, drafted), set(tx, marksBucket, pid, marked))
	})
}

// set removes the key if the value is empty.
func set(tx *bbolt.Tx, bucket []byte, pid string, value []byte) error {
	if len(value) == 0 {
		return tx.Bucket(bucket).Delete([]byte(pid))
	}
	return tx.Bucket(bucket).Put([]byte(pid), value)
}

// markDamaged needs no lock: a wrong mark only has the file hashed again.
func (c *catalog) markDamaged(pid string) error {
	return c.change(func(tx *bbolt.Tx) error {
		marked := damaged
		if stored := tx.Bucket(marksBucket).Get([]byte(pid)); len(stored) > 0 {
			marked |= marks(stored[0])
		}
		return set(tx, marksBucket, pid, []byte{byte(marked)})
	})
}

func (c *catalog) receipt(pid string) (r mnproto.Receipt, found bool) {
	c.view(func(tx *bbolt.Tx) { found = cbor.Unmarshal(tx.Bucket(receiptsBucket).Get([]byte(pid)), &r) == nil })
	return r, found
}

func (c *catalog) keepReceipt(r mnproto.Receipt) error {
	if known, _ := c.receipt(r.PID); known == r {
		return nil
	}
	data, err := cbor.Marshal(r)
	if err != nil {
		return err
	}
	return c.change(func(tx *bbolt.Tx) error { return set(tx, receiptsBucket, r.PID, data) })
}

func (c *catalog) count(bucket []byte) (n int) {
	c.view(func(tx *bbolt.Tx) { n = tx.Bucket(bucket).Stats().KeyN })
	return n
}

// pids yields the PIDs in buckets, outside any transaction.
func (c *catalog) pids(buckets ...[]byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, bucket := range buckets {
			for page := c.page(bucket, ""); len(page) > 0; page = c.page(bucket, page[len(page)-1]+"\x00") {
				for _, pid := range page {
					if !yield(pid) {
						return
					}
				}
			}
		}
	}
}

func (c *catalog) page(bucket []byte, from string) (pids []string) {
	c.view(func(tx *bbolt.Tx) {
		cursor := tx.Bucket(bucket).Cursor()
		for k, _ := cursor.Seek([]byte(from)); k != nil && len(pids) < 512; k, _ = cursor.Next() {
			pids = append(pids, string(k))
		}
	})
	return pids
}
