package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// The node's small files are JSON objects. Each has one more field, with the CRC-32 of the object
// without it. A release that does not know the field leaves it out when it writes the file.
const checksumField = "crc32"

func checksumOf(fields map[string]json.RawMessage) json.RawMessage {
	data, _ := json.Marshal(fields) // each is valid JSON already
	return fmt.Appendf(nil, "%d", crc32.ChecksumIEEE(data))
}

func writeChecked[T any](path string, value T) error {
	var fields map[string]json.RawMessage
	data, err := json.Marshal(value)
	if err == nil {
		err = json.Unmarshal(data, &fields)
	}
	if err != nil {
		return err
	}
	fields[checksumField] = checksumOf(fields)
	return disk.WriteJSON(path, fields)
}

// readChecked reports whether the file has a checksum. A missing file gives the zero value.
func readChecked[T any](path string) (value T, checked bool, err error) {
	var fields map[string]json.RawMessage
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return value, false, nil
	}
	if err == nil {
		err = errors.Join(json.Unmarshal(data, &fields), json.Unmarshal(data, &value))
	}
	stated, checked := fields[checksumField]
	delete(fields, checksumField)
	if err == nil && checked && string(stated) != string(checksumOf(fields)) {
		err = errors.New("it fails its checksum")
	}
	if err != nil {
		return *new(T), false, disk.AsDamage(filepath.Base(path), err)
	}
	return value, checked, nil
}

// keepDamaged is called with a damaged file, before that is mended from memory.
type keepDamaged = func(path string, damage error) error

// rewriteIfDamaged writes a file again if the next start would not find it whole.
func rewriteIfDamaged[T any](path string, value T, keep keepDamaged) error {
	_, damage := os.Stat(path)
	if damage == nil {
		_, _, damage = readChecked[T](path)
	}
	if damage = disk.AsDamage(filepath.Base(path), damage); !errors.Is(damage, disk.ErrDamaged) {
		return damage
	}
	if err := keep(path, damage); err != nil {
		return err
	}
	return writeChecked(path, value)
}
