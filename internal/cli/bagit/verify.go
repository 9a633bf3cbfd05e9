package bagit

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// File is one of a bag's, in its payload or not.
type File struct {
	Path string
	Size int64
	// Sums has the checksums that Verify has computed, by their algorithms.
	Sums map[string]string
}

// IsPayload reports whether the bag carries the file, as opposed to being described by it.
func (f *File) IsPayload() bool { return strings.HasPrefix(f.Path, PayloadFolder) }

// Files lists the bag, in the order of the paths.
func (b *Bag) Files() (files []*File, err error) {
	err = fs.WalkDir(b.files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			files = append(files, &File{Path: name, Size: info.Size()})
		}
		return err
	})
	return files, err
}

// Verification says what to do beside checking a bag's files.
type Verification struct {
	// Algorithms are wanted for each file's Sums, beside those of the manifests.
	Algorithms []string
	// Look is shown the beginning of each file.
	Look func(file *File, head []byte)
	// IsLitter tells the files that a desktop leaves in folders. One that no manifest names is passed over.
	IsLitter func(name string) bool
}

// Verify reads all of a bag's files. It returns them, without any litter, if the bag is complete and valid.
func (b *Bag) Verify(ctx context.Context, files []*File, v Verification) ([]*File, error) {
	manifests, err := b.readManifests(files)
	if err != nil {
		return nil, err
	}
	files = slices.DeleteFunc(slices.Clone(files), func(file *File) bool {
		return v.IsLitter(path.Base(file.Path)) && !slices.ContainsFunc(manifests, func(m manifest) bool { return m.sums[file] != "" })
	})
	if err := b.checkComplete(files, manifests); err != nil {
		return nil, err
	}
	algorithms := slices.Clone(v.Algorithms)
	for _, m := range manifests {
		algorithms = append(algorithms, m.algorithm)
	}
	buffer := make([]byte, 256<<10)
	for _, file := range files {
		if err := errors.Join(ctx.Err(), b.digest(file, algorithms, buffer, v.Look)); err != nil {
			return nil, err
		}
		for _, m := range manifests {
			if wanted, isListed := m.sums[file]; isListed && wanted != file.Sums[m.algorithm] {
				return nil, fmt.Errorf("%s does not have the checksum in %s", file.Path, m.name)
			}
		}
	}
	return files, nil
}

func (b *Bag) readManifests(files []*File) (manifests []manifest, err error) {
	byPath := newIndex(files)
	if err := b.checkFetched(byPath); err != nil {
		return nil, err
	}
	for _, file := range files {
		if manifestName.MatchString(file.Path) {
			m, err := b.readManifest(file.Path, byPath)
			if err != nil {
				return nil, err
			}
			manifests = append(manifests, m)
		}
	}
	return manifests, nil
}

// checkComplete wants each file of the payload in every manifest or, before version 1.0, in one.
func (b *Bag) checkComplete(files []*File, manifests []manifest) error {
	manifests = slices.DeleteFunc(slices.Clone(manifests), func(m manifest) bool { return m.isOfTags })
	count := 0
	for _, file := range files {
		if !file.IsPayload() {
			continue
		}
		count++
		lacking := slices.DeleteFunc(slices.Clone(manifests), func(m manifest) bool { return m.sums[file] != "" })
		if len(manifests) == 0 {
			return errors.New("it has no manifest")
		}
		if len(lacking) == len(manifests) || len(lacking) > 0 && !b.isDraft {
			return fmt.Errorf("%s is not in %s", file.Path, lacking[0].name)
		}
	}
	info, err := b.Info()
	var octets, declared int
	if _, noOxum := fmt.Sscanf(info.First("Payload-Oxum"), "%d.%d", &octets, &declared); noOxum == nil && declared > count {
		return fmt.Errorf("its Payload-Oxum counts %d files, and it has %d", declared, count)
	}
	return err
}

func (b *Bag) digest(file *File, algorithms []string, buffer []byte, look func(*File, []byte)) error {
	content, err := b.OpenFile(file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	hashers := map[string]hash.Hash{}
	for _, algorithm := range algorithms {
		if newHash := hashes[algorithm]; newHash != nil {
			hashers[algorithm] = newHash()
		}
	}
	var size int64
	for err == nil {
		var n int
		if n, err = io.ReadFull(content, buffer); size == 0 {
			look(file, buffer[:n])
		}
		for _, hasher := range hashers {
			hasher.Write(buffer[:n])
		}
		size += int64(n)
	}
	if size != file.Size || !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s cannot be read whole: %w", file.Path, err)
	}
	file.Sums = map[string]string{}
	for algorithm, hasher := range hashers {
		file.Sums[algorithm] = hex.EncodeToString(hasher.Sum(nil))
	}
	return nil
}
