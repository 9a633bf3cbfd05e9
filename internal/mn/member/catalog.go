package member

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"github.com/cairn-federation/cairn/dataone"
)

// catalog lists what the node holds. It serves public objects while no CN
// answers, and tells restored CNs what they have forgotten.
type catalog struct{ db *bbolt.DB }

var (
	objectsBucket  = []byte("objects")  // PID to system metadata
	attemptsBucket = []byte("attempts") // PID to the attempt whose outcome is unknown
	factsBucket    = []byte("facts")
)

// The node's facts.
const (
	factStore = "store" // a name that this disk alone has
	factEpoch = "epoch" // of the CNs that know all of the catalog
	factToken = "token" // the token file's token, a space, and its successor
)

func openCatalog(path string) (*catalog, error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType})
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	db.MaxBatchDelay = 500 * time.Microsecond
	err = db.Update(func(tx *bbolt.Tx) error {
		if tx.Bucket(factsBucket) != nil {
			return nil
		}
		for _, name := range [][]byte{objectsBucket, attemptsBucket, factsBucket} {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return tx.Bucket(factsBucket).Put([]byte(factStore), []byte(rand.Text()))
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("prepare %s: %w", path, err), db.Close())
	}
	return &catalog{db}, nil
}

func (c *catalog) fact(name string) (value string) {
	_ = c.db.View(func(tx *bbolt.Tx) error { // fails only once closed
		value = string(tx.Bucket(factsBucket).Get([]byte(name)))
		return nil
	})
	return value
}

func (c *catalog) setFact(name, value string) error {
	return c.db.Update(func(tx *bbolt.Tx) error { return tx.Bucket(factsBucket).Put([]byte(name), []byte(value)) })
}

// get returns a PID's record or nil, and its unsettled attempt, if any.
func (c *catalog) get(pid string) (m *dataone.SystemMetadata, attempt string, err error) {
	err = c.db.View(func(tx *bbolt.Tx) error {
		attempt = string(tx.Bucket(attemptsBucket).Get([]byte(pid)))
		if data := tx.Bucket(objectsBucket).Get([]byte(pid)); data != nil {
			return cbor.Unmarshal(data, &m)
		}
		return nil
	})
	return m, attempt, err
}

// begin notes an attempt before its bytes take their place.
func (c *catalog) begin(pid, attempt string) error {
	return c.db.Batch(func(tx *bbolt.Tx) error { return tx.Bucket(attemptsBucket).Put([]byte(pid), []byte(attempt)) })
}

// put stores a record, or with nil removes it. Either settles the attempt.
func (c *catalog) put(pid string, m *dataone.SystemMetadata) error {
	data, err := cbor.Marshal(m)
	if err != nil {
		return err
	}
	return c.db.Batch(func(tx *bbolt.Tx) error {
		if err := tx.Bucket(attemptsBucket).Delete([]byte(pid)); err != nil {
			return err
		}
		if m == nil {
			return tx.Bucket(objectsBucket).Delete([]byte(pid))
		}
		return tx.Bucket(objectsBucket).Put([]byte(pid), data)
	})
}

// each visits the PIDs in a bucket, outside any transaction.
func (c *catalog) each(bucket []byte, visit func(pid string) error) error {
	for next := ""; ; {
		var pids []string
		err := c.db.View(func(tx *bbolt.Tx) error {
			cursor := tx.Bucket(bucket).Cursor()
			for k, _ := cursor.Seek([]byte(next)); k != nil && len(pids) < 512; k, _ = cursor.Next() {
				pids = append(pids, string(k))
			}
			return nil
		})
		if err != nil || len(pids) == 0 {
			return err
		}
		for _, pid := range pids {
			if err := visit(pid); err != nil {
				return err
			}
		}
		next = pids[len(pids)-1] + "\x00"
	}
}
