package blob

import (
	"cmp"
	"errors"
	"hash/crc32"
	"io"
	"os"

	"github.com/cairn-federation/cairn/dataone"
)

// Guarded is a large object that is checked as it is read. In whatever order its parts are asked for, it
// gives out as many bytes as it has only if they are all right. A lesser part is not checked.
type Guarded struct {
	content io.ReadSeekCloser
	size    int64
	sum     dataone.Checksum
	// failed is told once why the bytes are wrong or cannot be read, before their reader is.
	failed  func(error)
	failure error

	// digest is nil if the right CRC is known.
	digest      *Digest
	crc, wanted uint32
	// The next read is at offset. So many bytes have been given out, and so many of the first are checked.
	offset, given, checked int64
	passed                 bool
	// checking, while bytes are checked beside their sending, will have the outcome. Only that check
	// may touch crc, digest and checked meanwhile.
	checking     chan error
	checkingUpTo int64
}

func guard(content io.ReadSeekCloser, m *dataone.SystemMetadata, failed func(error)) (_ *Guarded, err error) {
	g := &Guarded{content: content, size: m.Size, sum: m.Checksum, failed: failed}
	var known bool
	if file, local := content.(*os.File); local {
		g.wanted, known = storedCRC(file, g.sum)
	}
	if !known {
		g.wanted, known = knownCRC(g.sum)
	}
	if !known {
		g.digest, err = NewDigest(g.sum.Algorithm)
	}
	return g, err
}

// Close implements io.Closer.
func (g *Guarded) Close() error {
	g.awaitCheck()
	return g.content.Close()
}

func (g *Guarded) awaitCheck() {
	if g.checking == nil {
		return
	}
	if err := <-g.checking; err != nil {
		_ = g.fail(err) // which the next read returns
	}
	g.checking = nil
}

// Seek implements io.Seeker.
func (g *Guarded) Seek(offset int64, whence int) (_ int64, err error) {
	g.offset, err = g.content.Seek(offset, whence)
	return g.offset, err
}

func (g *Guarded) Read(p []byte) (int, error) {
	g.awaitCheck()
	if g.failure != nil || g.offset >= g.size {
		return 0, cmp.Or(g.failure, io.EOF)
	}
	n, err := g.content.Read(p[:min(int64(len(p)), g.size-g.offset)])
	if g.offset == g.checked {
		g.check(p[:n])
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a cut stream, not an end
		err = checkEnd(g.offset+int64(n), g.size)
	}
	if err == nil {
		err = g.giveOut(int64(n))
	}
	if err != nil {
		return 0, g.fail(err)
	}
	return n, nil
}

// checkAhead is how far a check may run ahead of the sending. The page cache keeps that much for it.
const checkAhead = 64 << 20

// Piece returns up to so many of the next bytes as a reader that the kernel can send from. They must all
// be read before the next call. The bytes are checked while they are sent, and the last piece waits for that.
func (g *Guarded) Piece(most int64) (io.Reader, error) {
	file, local := g.content.(*os.File)
	if !local {
		return io.LimitReader(g, most), nil
	}
	count := max(min(most, g.size-g.offset), 0)
	if isLast := g.given+count >= g.size; isLast || g.offset+count > g.checkingUpTo {
		g.awaitCheck()
		if !isLast && g.failure == nil && g.offset <= g.checked {
			g.startCheck(file, min(g.offset+count+min(g.given, checkAhead), g.size))
		}
	}
	if g.failure != nil {
		return nil, g.failure
	}
	if err := g.giveOut(count); err != nil {
		return nil, g.fail(err)
	}
	return io.LimitReader(file, count), nil
}

func (g *Guarded) startCheck(file *os.File, end int64) {
	outcome, rest := make(chan error, 1), io.NewSectionReader(file, g.checked, g.size-g.checked)
	g.checking, g.checkingUpTo = outcome, end
	go func() { outcome <- g.checkAll(rest, end) }()
}

func (g *Guarded) check(p []byte) {
	g.checked += int64(len(p))
	if g.digest != nil {
		_, _ = g.digest.Write(p) // never fails
	} else {
		g.crc = crc32.Update(g.crc, castagnoli, p)
	}
}

// checkAll takes in what follows the bytes that are checked, up to an end.
func (g *Guarded) checkAll(from io.Reader, end int64) error {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for g.checked < end {
		n, err := from.Read(buffer[:min(bufferSize, end-g.checked)])
		g.check(buffer[:n])
		if err == io.EOF { // a wrapped EOF is a cut stream, not an end
			return checkEnd(g.checked, end)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkEnd notices a file that has shrunk since it was opened.
func checkEnd(found, expected int64) error {
	if found < expected {
		return ErrMismatch
	}
	return nil
}

// giveOut counts bytes that are about to go. If they make up the whole, it first ends the check.
func (g *Guarded) giveOut(count int64) error {
	g.offset += count
	g.given += count
	if g.given < g.size || g.passed {
		return nil
	}
	if g.checked < g.size {
		if err := g.checkSkipped(); err != nil {
			return err
		}
	}
	return g.judge()
}

// checkSkipped reads what was not asked for in order.
func (g *Guarded) checkSkipped() error {
	place, err := g.content.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	if _, err := g.content.Seek(g.checked, io.SeekStart); err != nil {
		return err
	}
	if err := g.checkAll(g.content, g.size); err != nil {
		return err
	}
	_, err = g.content.Seek(place, io.SeekStart)
	return err
}

func (g *Guarded) judge() error {
	file, local := g.content.(*os.File)
	if g.digest == nil {
		g.passed = g.crc == g.wanted
	} else if g.passed = g.digest.Checksum().Equal(g.sum); g.passed && local {
		storeCRC(file, g.sum)
	}
	if g.passed {
		return nil
	}
	verified.Remove(crcKey(g.sum)) // the fault may be the CRC's own, and then the next reading passes
	if local {
		dropCRC(file)
	}
	return ErrMismatch
}

func (g *Guarded) fail(err error) error {
	g.failure = err
	if !errors.Is(err, os.ErrClosed) {
		g.failed(err)
	}
	return err
}
