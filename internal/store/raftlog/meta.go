package raftlog

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"os"
)

// meta follows the header of each of a bolt file's first two pages. Transactions write them in turn.
type meta struct {
	Magic, Version, PageSize, Flags uint32
	Root, RootSequence, Freelist    uint64
	// Pages counts those in use.
	Pages       uint64
	Transaction uint64
	// Checksum is the FNV-1a hash of all that precedes it.
	Checksum uint64
}

const metaSize = 64

// readNewestMeta chooses as bolt does: the intact one with the later transaction.
func readNewestMeta(file *os.File) (meta, error) {
	newest, err := readMeta(file, 0)
	pageSize := int64(newest.PageSize)
	if err != nil {
		pageSize = int64(os.Getpagesize())
	}
	if second, unread := readMeta(file, pageSize); unread == nil && (err != nil || second.Transaction > newest.Transaction) {
		newest, err = second, nil
	}
	if err != nil {
		return meta{}, err
	}
	info, err := file.Stat()
	if err == nil && uint64(info.Size()) < newest.Pages*uint64(newest.PageSize) {
		err = errors.New("it is cut short")
	}
	return newest, err
}

func readMeta(file *os.File, page int64) (m meta, err error) {
	var data [metaSize]byte
	if _, err := file.ReadAt(data[:], page+pageHeader); err != nil {
		return m, err
	}
	if _, err := binary.Decode(data[:], native, &m); err != nil {
		return m, err
	}
	hash := fnv.New64a()
	_, _ = hash.Write(data[:metaSize-8]) // never fails
	if hash.Sum64() != m.Checksum {
		return m, errors.New("its first pages fail their checksums")
	}
	return m, nil
}
