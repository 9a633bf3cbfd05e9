package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A log entry is entryFormat, the leader's time in milliseconds, and a list of
// commands. A list is its items, each after its length.
const entryFormat = 1

var errMalformed = errors.New("malformed data from a peer or the log")

func encodeEntry(unixMilli int64, commands [][]byte) []byte {
	size := 16
	for _, command := range commands {
		size += len(command) + 4
	}
	return appendList(binary.AppendVarint(append(make([]byte, 0, size), entryFormat), unixMilli), commands)
}

func decodeEntry(data []byte) (unixMilli int64, commands [][]byte, err error) {
	if len(data) == 0 || data[0] != entryFormat {
		return 0, nil, fmt.Errorf("its format is not %d; run a newer release", entryFormat)
	}
	unixMilli, n := binary.Varint(data[1:])
	if n <= 0 {
		return 0, nil, errMalformed
	}
	commands, err = decodeList(data[1+n:])
	return unixMilli, commands, err
}

func appendList(buf []byte, items [][]byte) []byte {
	for _, item := range items {
		buf = append(binary.AppendUvarint(buf, uint64(len(item))), item...)
	}
	return buf
}

func decodeList(data []byte) (items [][]byte, err error) {
	for len(data) > 0 {
		size, n := binary.Uvarint(data)
		if n <= 0 || size > uint64(len(data)-n) {
			return nil, errMalformed
		}
		end := n + int(size)
		items, data = append(items, data[n:end:end]), data[end:]
	}
	return items, nil
}

func appendNumbers(buf []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		buf = binary.BigEndian.AppendUint64(buf, n)
	}
	return buf
}

// readNumbers undoes appendNumbers and returns what follows.
func readNumbers(data []byte, numbers ...*uint64) ([]byte, error) {
	if len(data) < 8*len(numbers) {
		return nil, errMalformed
	}
	for _, n := range numbers {
		*n, data = binary.BigEndian.Uint64(data), data[8:]
	}
	return data, nil
}
