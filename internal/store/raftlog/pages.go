package raftlog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Bolt trusts its pages. When it opens a file for writing it walks them on a goroutine of
// its own, where a bad one ends the process, and its own check does the same. So this file
// reads bolt's tree with every bound checked, before bolt does.
//
// A page is its number (8 bytes), flags (2), a count of elements (2), a count of further
// pages that it spans (4), and the elements, of 16 bytes each. Numbers are in the machine's order.
const (
	pageHeader   = 16
	elementSize  = 16
	bucketHeader = 16
	branchPage   = 1
	leafPage     = 2
	bucketFlag   = 1
)

var native = binary.NativeEndian

// pageReader visits every key of a bolt file that can be reached, and goes on past damage.
type pageReader struct {
	file     *os.File
	pageSize uint64
	pages    uint64 // in use
	seen     map[uint64]bool
	// skipped names a bucket that is not to be read.
	skipped string
	visit   func(bucket string, key, value []byte)
	damaged func(bucket string, err error)
}

// read walks the file, which nothing may write meanwhile.
func (r *pageReader) read(path string) (err error) {
	if r.file, err = os.Open(path); err != nil {
		return disk.AsDamage(boltFile, err)
	}
	defer func() { _ = r.file.Close() }() // it was only read
	newest, err := readNewestMeta(r.file)
	if err != nil {
		return disk.AsDamage(boltFile, err)
	}
	r.pageSize, r.pages, r.seen = uint64(newest.PageSize), newest.Pages, map[uint64]bool{}
	r.readTree("", newest.Root, nil, nil)
	return nil
}

// readTree reads a page whose keys must be at least lowest and, unless limit is nil, below limit.
func (r *pageReader) readTree(bucket string, number uint64, lowest, limit []byte) {
	page, err := r.load(number)
	if err == nil {
		err = r.readPage(bucket, page, lowest, limit)
	}
	if err != nil {
		r.damaged(bucket, disk.AsDamage(fmt.Sprintf("page %d of log.db", number), err))
	}
}

func (r *pageReader) load(number uint64) ([]byte, error) {
	if number < 2 || number >= r.pages {
		return nil, errors.New("it is outside the file")
	}
	var header [pageHeader]byte
	if _, err := r.file.ReadAt(header[:], int64(number*r.pageSize)); err != nil {
		return nil, err
	}
	end := number + 1 + uint64(native.Uint32(header[12:]))
	if native.Uint64(header[:]) != number || end > r.pages {
		return nil, errors.New("its header is wrong")
	}
	for n := number; n < end; n++ {
		if r.seen[n] {
			return nil, errors.New("it is in use twice")
		}
		r.seen[n] = true
	}
	page := make([]byte, (end-number)*r.pageSize)
	_, err := r.file.ReadAt(page, int64(number*r.pageSize))
	return page, err
}

// element is a key with a value, a nested bucket or a page of further keys.
type element struct {
	key, value []byte
	isBucket   bool
	child      uint64
}

func (r *pageReader) readPage(bucket string, page, lowest, limit []byte) error {
	elements, isBranch, err := parsePage(page)
	if err != nil {
		return err
	}
	for i, e := range elements {
		next := limit
		if i+1 < len(elements) {
			next = elements[i+1].key
		}
		if bytes.Compare(e.key, lowest) < 0 || next != nil && bytes.Compare(e.key, next) >= 0 {
			return errors.New("its keys are out of order")
		}
		switch {
		case isBranch:
			r.readTree(bucket, e.child, e.key, next)
		case e.isBucket != (bucket == "") || e.isBucket && len(e.value) < bucketHeader:
			return errors.New("a bucket is out of place")
		case !e.isBucket:
			r.visit(bucket, e.key, e.value)
		default:
			if err := r.readBucket(string(e.key), e.value); err != nil {
				return err
			}
		}
	}
	return nil
}

// readBucket follows a bucket's header, which names its first page or, if it is small, precedes it.
func (r *pageReader) readBucket(name string, value []byte) error {
	if name != logsBucket && name != valuesBucket {
		return errors.New("it names an unknown bucket")
	}
	if name == r.skipped {
		return nil
	}
	if root := native.Uint64(value); root != 0 {
		r.readTree(name, root, nil, nil)
		return nil
	}
	return r.readPage(name, value[bucketHeader:], nil, nil)
}

func parsePage(page []byte) (elements []element, isBranch bool, err error) {
	if len(page) < pageHeader {
		return nil, false, errors.New("it is cut short")
	}
	flags, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	isBranch = flags == branchPage && count > 0
	if !isBranch && flags != leafPage || pageHeader+count*elementSize > len(page) {
		return nil, false, errors.New("its header is wrong")
	}
	for i := range count {
		rest := page[pageHeader+i*elementSize:]
		field := func(n int) uint64 { return uint64(native.Uint32(rest[4*n:])) }
		e := element{isBucket: field(0)&bucketFlag != 0}
		start, keySize, valueSize := field(1), field(2), field(3)
		if isBranch {
			e = element{child: native.Uint64(rest[8:])}
			start, keySize, valueSize = field(0), field(1), 0
		}
		if keySize == 0 || start+keySize+valueSize > uint64(len(rest)) {
			return nil, false, errors.New("an element runs past its end")
		}
		e.key, e.value = rest[start:start+keySize], rest[start+keySize:start+keySize+valueSize]
		elements = append(elements, e)
	}
	return elements, isBranch, nil
}
