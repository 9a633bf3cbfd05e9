package dataone

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"hash"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Checksum is a digest in hexadecimal, with its algorithm as the sender spelt it.
type Checksum struct {
	Algorithm string `xml:"algorithm,attr" json:"algorithm" cbor:"1,keyasint"`
	Value     string `xml:",chardata" json:"value" cbor:"2,keyasint"`
}

var algorithms = []struct {
	name string
	size int
	new  func() hash.Hash
}{
	{"MD5", md5.Size, md5.New},
	{"SHA-1", sha1.Size, sha1.New},
	{"SHA-256", sha256.Size, sha256.New},
	{"SHA-384", sha512.Size384, sha512.New384},
	{"SHA-512", sha512.Size, sha512.New},
}

// ChecksumAlgorithms lists the supported algorithms.
func ChecksumAlgorithms() []string {
	names := make([]string, len(algorithms))
	for i, a := range algorithms {
		names[i] = a.name
	}
	return names
}

func sameAlgorithm(a, b string) bool {
	return a == b || strings.EqualFold(strings.ReplaceAll(a, "-", ""), strings.ReplaceAll(b, "-", ""))
}

func findAlgorithm(name string) (int, error) {
	for i, a := range algorithms {
		if sameAlgorithm(a.name, name) {
			return i, nil
		}
	}
	return 0, InvalidRequest.Errorf("checksum algorithm %s is not supported; use one of %s",
		pinned.Quote(name, len(name)), strings.Join(ChecksumAlgorithms(), ", "))
}

// Equal compares checksums, ignoring case and the hyphen in the algorithm.
func (c Checksum) Equal(other Checksum) bool {
	return sameAlgorithm(c.Algorithm, other.Algorithm) && strings.EqualFold(c.Value, other.Value)
}

func (c Checksum) String() string { return c.Algorithm + "," + c.Value }

// withLeadingZeros mends a digest that was printed as a number. More than a few digits
// are missing only from one that was cut short.
func withLeadingZeros(algorithm, value string) string {
	const mostLost = 5
	for _, a := range algorithms {
		if lost := 2*a.size - len(value); lost > 0 && lost <= mostLost && sameAlgorithm(a.name, algorithm) {
			return strings.Repeat("0", lost) + value
		}
	}
	return value
}

func (c Checksum) validate() error {
	i, err := findAlgorithm(c.Algorithm)
	if err != nil {
		return err
	}
	if raw, err := hex.DecodeString(c.Value); err != nil || len(raw) != algorithms[i].size {
		return InvalidRequest.Errorf("a %s checksum is %d hexadecimal digits, not %s",
			algorithms[i].name, 2*algorithms[i].size, pinned.Quote(c.Value, 140))
	}
	return nil
}

// Hasher computes the checksum of what is written to it.
type Hasher struct {
	algorithm string
	hash      hash.Hash
}

// NewHasher returns InvalidRequest for an unsupported algorithm.
func NewHasher(algorithm string) (*Hasher, error) {
	i, err := findAlgorithm(algorithm)
	if err != nil {
		return nil, err
	}
	return &Hasher{algorithm, algorithms[i].new()}, nil
}

func (h *Hasher) Write(p []byte) (int, error) { return h.hash.Write(p) }

// Checksum returns the checksum of the bytes written so far.
func (h *Hasher) Checksum() Checksum {
	return Checksum{h.algorithm, hex.EncodeToString(h.hash.Sum(nil))}
}

// ComputeChecksum reads r to its end.
func ComputeChecksum(algorithm string, r io.Reader) (Checksum, error) {
	h, err := NewHasher(algorithm)
	if err != nil {
		return Checksum{}, err
	}
	if _, err := io.Copy(h, r); err != nil {
		return Checksum{}, err
	}
	return h.Checksum(), nil
}
