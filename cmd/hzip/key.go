package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"
	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	newPassphraseFlag     = "new-passphrase"
	newPassphraseFileFlag = "new-passphrase-file"
)

func keyCommand() command {
	return command{
		name: "key", args: "list|add|remove [N] ARCHIVE", minArgs: 2, maxArgs: 3, run: (*session).key,
		summary: "show or change who can open an archive",
		about: `key list numbers the passphrases and public keys that open ARCHIVE; with one of
them it also names the public keys. key add adds one, and key remove N takes one
away, but never the last. To change a passphrase, add the new one and remove the old.

No data is coded again, and a crash leaves the old set or the new. A file is
written anew beside the old one. The archive's own key stays, so whoever has had
that keeps it: to shut them out, 'hzip copy' the archive to a fresh key.`,
		examples: []string{
			"hzip key list --identity key.txt secret.hz",
			"hzip key add --identity key.txt --new-passphrase secret.hz",
			"hzip key remove 2 --identity key.txt shared.hz",
		},
		flags: slices.Concat(keyFlags(), newKeyFlags(), adopting(), waiting(), asJSON(), threads(), quiet()),
	}
}

func newKeyFlags() []cli.Flag {
	return []cli.Flag{
		texts(recipientFlag, "add `KEY`: an age or SSH public key, or a file of them", "r"),
		toggle(newPassphraseFlag, "add a passphrase, which is asked for"),
		text(newPassphraseFileFlag, "add the passphrase in `FILE`"),
	}
}

func hasNewKeys(c *cli.Context) bool {
	return c.IsSet(recipientFlag) || c.Bool(newPassphraseFlag) || c.IsSet(newPassphraseFileFlag)
}

func (s *session) key(c *cli.Context) error {
	action := c.Args().First()
	name := c.Args().Get(c.NArg() - 1)
	s.subject = shown(name)
	switch {
	case !slices.Contains([]string{"list", "add", "remove"}, action):
		return usageError("key", fmt.Sprintf("key is followed by list, add or remove, not by %q", shown(action)))
	case action == "remove" && c.NArg() != 3:
		return usageError("key", "too few arguments for 'hzip key remove N ARCHIVE'")
	case action != "remove" && c.NArg() != 2:
		return usageError("key", "too many arguments for 'hzip key "+action+" ARCHIVE'")
	case action == "add" && !hasNewKeys(c):
		return usageError("key", "key add needs --recipient, --new-passphrase or --new-passphrase-file")
	case action != "add" && hasNewKeys(c):
		return usageError("key", "only key add takes a new key")
	case name == stdio:
		return errors.New("key needs a file that it can seek in, not a pipe")
	case action == "list":
		return s.listKeys(c, name)
	case action == "add":
		return s.addKeys(c, name)
	}
	number, err := strconv.Atoi(c.Args().Get(1))
	if err != nil {
		return usageError("key", fmt.Sprintf("N is %q, but must be a number that 'hzip key list ARCHIVE' shows", shown(c.Args().Get(1))))
	}
	return s.removeKey(c, name, number)
}

type jsonKey struct {
	Number    int    `json:"number"`
	Kind      string `json:"kind"`
	Recipient string `json:"recipient,omitempty"`
	Given     bool   `json:"given,omitempty"`
}

func (s *session) listKeys(c *cli.Context, name string) error {
	var given keys
	if err := s.addGivenKeys(c, &given, existing); err != nil {
		return err
	}
	slots, err := archive.Keys(s.ctx, name, archive.OpenOptions{Identities: given.identities, Remote: s.remote()})
	if !finished(err) {
		return err
	}
	if err != nil {
		s.sayLabelled(yellow, "warning", s.subject+": "+err.Error())
	}
	if err := s.showKeys(slots); err != nil {
		return err
	}
	hasPublicKey := slices.ContainsFunc(slots, func(slot archive.KeySlot) bool { return slot.Kind != "passphrase" })
	if len(given.identities) == 0 && hasPublicKey && !s.quiet {
		s.addHint("whose keys these are is encrypted; give --identity FILE or --passphrase to see that")
	}
	return cmp.Or(s.out.Flush(), err)
}

func (s *session) showKeys(slots []archive.KeySlot) error {
	for _, slot := range slots {
		if s.json {
			if err := printJSON(s, jsonKey{Number: slot.Number, Kind: slot.Kind, Recipient: slot.Name, Given: slot.Opens}); err != nil {
				return err
			}
			continue
		}
		line := fmt.Sprintf("%d  %s", slot.Number, describeKey(slot))
		if slot.Opens {
			line += "  (the one given)"
		}
		s.println(line)
	}
	return nil
}

func describeKey(slot archive.KeySlot) string {
	const longest = 100 // a post-quantum key fills a screen
	switch {
	case slot.Kind == "passphrase":
		return slot.Kind
	case len(slot.Name) > longest && strings.HasPrefix(slot.Name, "age1"):
		return escapeName(slot.Name[:longest]) + "..."
	}
	return escapeName(cmp.Or(slot.Name, slot.Kind+" key"))
}

func (s *session) addKeys(c *cli.Context, name string) error {
	var fresh keys
	if err := s.addRecipients(&fresh, c.StringSlice(recipientFlag)); err != nil {
		return err
	}
	// The old passphrase is asked for, and tried, before the new one.
	change, err := s.changeKeys(c, name, archive.ChangeKeysOptions{Add: func() ([]age.Recipient, error) {
		err := s.addNewPassphrase(c, &fresh, brandNew)
		return fresh.recipients, err
	}})
	if !finished(err) {
		return err
	}
	added := change.After[len(change.Before):]
	if len(added) == 0 {
		return s.sayResult(archive.Summary{}, err, "nothing to add: it has that key already")
	}
	var described []string
	for _, slot := range added {
		described = append(described, fmt.Sprintf("key %d (%s)", slot.Number, describeKey(slot)))
	}
	return s.sayResult(archive.Summary{}, err, "added %s; the earlier keys still open it", strings.Join(described, ", "))
}

func (s *session) removeKey(c *cli.Context, name string, number int) error {
	change, err := s.changeKeys(c, name, archive.ChangeKeysOptions{Remove: []int{number}})
	if errors.Is(err, archive.ErrLastKey) {
		return withHint(err, "'hzip key add' another first")
	}
	if !finished(err) {
		return err
	}
	s.note("someone who already had the archive key, or has an earlier copy, keeps it and can read later snapshots too; " +
		"the cure is 'hzip copy' to a fresh key, with --recipient or --new-passphrase")
	removed := describeKey(change.Before[number-1])
	return s.sayResult(archive.Summary{}, err, "removed key %d (%s), leaving %s", number, removed, plural(int64(len(change.After)), "key"))
}

func (s *session) changeKeys(c *cli.Context, name string, options archive.ChangeKeysOptions) (change archive.KeyChange, err error) {
	if options.Wait, err = waitOf(c); err != nil {
		return change, err
	}
	opening, err := s.openingKeys(c)
	if err != nil {
		return change, err
	}
	options.Identities = opening.identities
	options.CheckKey = s.keyGuard(name, keyUse{adopts: c.Bool(adoptFlag)})
	options.Remote = s.remote()
	options.Threads = s.threads
	options.Observer = s.observer()
	s.startProgress("changing keys")
	change, err = archive.ChangeKeys(s.ctx, name, options)
	s.stopProgress()
	switch {
	case isDamage(err):
		return change, withHint(err, "mend it with 'hzip repair', or drop what is hit with 'hzip prune --remove'")
	case finished(err) && s.json:
		return change, cmp.Or(s.showKeys(change.After), err)
	}
	return change, err
}
