package blob

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/dataone"
)

// The CRC-32C of bytes that were found to have a checksum finds damage, which is all that it is for, in
// a twentieth of the time. It is only a short cut: bytes whose CRC is not known are hashed.

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	// verified has the CRCs of bytes that were lately hashed.
	verified, _ = lru.New[string, uint32](1 << 14) // fails only for a size below one
)

// Digest is a hasher that also learns the CRC.
type Digest struct {
	hasher *dataone.Hasher
	crc    uint32
}

// NewDigest fails for an algorithm that is not known.
func NewDigest(algorithm string) (*Digest, error) {
	hasher, err := dataone.NewHasher(algorithm)
	if err != nil {
		return nil, err
	}
	return &Digest{hasher: hasher}, nil
}

func (d *Digest) Write(p []byte) (int, error) {
	d.crc = crc32.Update(d.crc, castagnoli, p)
	return d.hasher.Write(p)
}

// Checksum returns that of the bytes so far, and remembers their CRC under it.
func (d *Digest) Checksum() dataone.Checksum {
	sum := d.hasher.Checksum()
	verified.Add(crcKey(sum), d.crc)
	return sum
}

// crcKey gives a checksum one spelling. Every algorithm has a length of its own.
func crcKey(sum dataone.Checksum) string { return strings.ToLower(sum.Value) }

func knownCRC(sum dataone.Checksum) (crc uint32, known bool) { return verified.Get(crcKey(sum)) }

// crcAttribute is the extended attribute in which a large file keeps its CRC, and then its checksum.
const crcAttribute = "user.cairn.crc32c"

// storeCRC does nothing on a file system that has no such attributes.
func storeCRC(file *os.File, sum dataone.Checksum) {
	if crc, known := knownCRC(sum); known {
		value := append(binary.BigEndian.AppendUint32(nil, crc), crcKey(sum)...)
		_ = unix.Setxattr(file.Name(), crcAttribute, value, 0)
	}
}

func storedCRC(file *os.File, sum dataone.Checksum) (crc uint32, known bool) {
	var value [256]byte
	n, err := unix.Getxattr(file.Name(), crcAttribute, value[:])
	if err != nil || n < 4 || string(value[4:n]) != crcKey(sum) {
		return 0, false
	}
	return binary.BigEndian.Uint32(value[:]), true
}

func dropCRC(file *os.File) { _ = unix.Removexattr(file.Name(), crcAttribute) } // it may have none
