package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

const afterRescue = "%s now holds the state at log index %d.\nStart a CN on it, then join empty CNs to that one.\n"

type restoreOptions struct {
	dir, secretFile, s3, identityFile string
	trusted                           auth.TLSFiles
	checkOnly                         bool
}

func restoreCommand() *cobra.Command {
	var o restoreOptions
	cmd := &cobra.Command{
		Use: "restore FILE", Short: "Seed a new cluster from a backup, or check one", Args: cobra.ExactArgs(1),
		Example: "  cairn restore --data /var/lib/cairn/cn --secret-file /etc/cairn/secret cairn.backup\n" +
			"  cairn restore --check --identity-file backup.key cairn.backup",
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd.Context(), args[0]) },
	}
	f := cmd.Flags()
	f.StringVar(&o.dir, "data", "", "an empty `directory` for the new CN (required without --check)")
	f.StringVar(&o.secretFile, "secret-file", "", "`file` with the secret that the new cluster will use (required without --check)")
	f.StringVar(&o.s3, "s3", "", "the new CN's --s3 `URL`, if it has one")
	f.StringVar(&o.trusted.RootCA, "tls-ca", "", "PEM `file` of further authorities to trust in S3")
	f.StringVar(&o.identityFile, "identity-file", "", "`file` with an age secret key, for an encrypted backup")
	f.BoolVar(&o.checkOnly, "check", false, "only read the backup through, and say whether it is whole")
	return cmd
}

func (o *restoreOptions) run(ctx context.Context, path string) error {
	if !o.checkOnly && (o.dir == "" || o.secretFile == "") {
		return usagef("--data and --secret-file are required, unless you only --check the backup")
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return usagef("%s is a folder; name one of the backups in it", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	label, err := o.check(file)
	if err != nil {
		return err
	}
	if o.checkOnly {
		fmt.Printf("%s is whole, and in format %d.\n", path, label.Format)
		return nil
	}
	signer, err := openSigner(o.secretFile)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(signer.Keys().Keys, func(k auth.Key) bool { return k.ID == label.KeyID }) {
		remark("%s is not the secret that the cluster had at this backup. "+
			"Tokens made under that one, member nodes' too, will need making anew.", o.secretFile)
	}
	content, err := o.contentOf(file)
	if err != nil {
		return err
	}
	index, err := node.Restore(ctx, o.dir, o.s3, o.trusted, content, hclog.Default())
	if err == nil {
		fmt.Printf("The backup is in format %d.\n"+afterRescue, label.Format, o.dir, index)
	}
	return err
}

// contentOf reads a backup from its start.
func (o *restoreOptions) contentOf(file *os.File) (io.Reader, error) {
	content, err := node.DecryptBackup(io.NewSectionReader(file, 0, 1<<62), o.identityFile)
	if errors.Is(err, node.ErrBackupEncrypted) {
		return nil, usagef("%s: %v; give --identity-file the secret key of one of its recipients", file.Name(), err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return content, nil
}

// check returns the label of a backup that is whole, and that this release can restore.
func (o *restoreOptions) check(file *os.File) (label node.BackupLabel, err error) {
	content, err := o.contentOf(file)
	if err != nil {
		return label, err
	}
	if label, err = node.CheckBackup(content); err != nil {
		return label, fmt.Errorf("%s: %w", file.Name(), err)
	}
	if label.Format > node.NewestFormat() {
		return label, fmt.Errorf("%s is of a cluster in format %d, and this release reads up to %d; restore it with a newer one",
			file.Name(), label.Format, node.NewestFormat())
	}
	return label, nil
}

func recoverCommand() *cobra.Command {
	var dir string
	var sure bool
	cmd := &cobra.Command{
		Use: "recover", Short: "Seed a new cluster from a surviving CN, after the quorum is lost for good", Args: cobra.NoArgs,
		Example: "  cairn recover --data /var/lib/cairn/cn --others-are-gone",
		RunE: func(*cobra.Command, []string) error {
			if !sure {
				return usagef("this leaves the old cluster for good, and writes that only its other CNs had are lost; if those can never return, add --others-are-gone")
			}
			index, lost, err := node.Recover(dir, hclog.Default())
			if lost != nil {
				remark("The log was applied only as far as it could be read, so later writes may be lost: %v.", lost)
			}
			if err == nil {
				fmt.Printf(afterRescue, dir, index)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&dir, "data", "", "the stopped CN's data `directory`")
	cmd.Flags().BoolVar(&sure, "others-are-gone", false, "confirm that a quorum of the old cluster will never run again")
	require(cmd, "data")
	return cmd
}
