# Installs a Brig bundle on each host, as `brig fleet install` does. Run collect.yml afterwards, to update the store.
#
#   ansible-playbook -i INVENTORY install.yml -e brig_bundle=bundle.tar -e brig_prefix=/opt/lab [--become]
#
# brig_bundle      the bundle, on this machine (required)
# brig_prefix      where to install on each host (required)
# brig_key         the minisign public key, or its file, that must have signed the bundle
# brig_hosts       the hosts (default: all)
# brig_program     Brig on this machine (default: brig, from PATH)
# brig_remote_dir  where the hosts put the bundle together (default: ~/.cache/brig/collect)
# brig_timeout     seconds that installing may take on a host (default: 3600)
#
# The first host that answers is tried alone. If it fails, the others are left as they are.
---
- name: Find the hosts that answer
  hosts: "{{ brig_hosts | default('all') }}"
  gather_facts: false
  tasks:
    - name: Check that a bundle and a prefix are named
      ansible.builtin.assert:
        that: brig_bundle is defined and brig_prefix is defined
        fail_msg: Add -e brig_bundle=FILE -e brig_prefix=DIR.
        quiet: true
      run_once: true

    - name: Log in
      ansible.builtin.ping:

    - name: Note that the host answered
      ansible.builtin.group_by:
        key: brig_answering
      changed_when: false

- name: Install a Brig bundle
  hosts: brig_answering
  gather_facts: false
  # Ansible ends a play when all the hosts of a batch have failed.
  serial: [1, "100%"]
  vars:
    # Ansible runs local commands in the playbook's folder; resolve paths from the folder where it was started.
    started_in: "{{ lookup('ansible.builtin.env', 'PWD') or playbook_dir }}"

  tasks:
    - name: Make a folder for this run
      ansible.builtin.tempfile:
        state: directory
        prefix: brig-
      register: spool
      changed_when: false
      run_once: true
      delegate_to: localhost
      become: false

    - name: Send and install the bundle
      block:
        - name: Verify and unpack the bundle here
          ansible.builtin.command:
            argv:
              "{{ [brig_program | default('brig'), 'fleet', 'stage', brig_bundle, '--prefix', brig_prefix, '--output', spool.path]
              + (['--key', brig_key] if brig_key is defined else [])
              + (['--remote-dir', brig_remote_dir] if brig_remote_dir is defined else []) }}"
            chdir: "{{ started_in }}"
          changed_when: false
          run_once: true
          delegate_to: localhost
          become: false

        - name: Find what the host lacks
          ansible.builtin.script:
            cmd: "{{ (spool.path + '/install.sh') | quote }} prepare"
            executable: /bin/sh
          register: prepared
          changed_when: false

        - name: Copy that
          ansible.builtin.copy:
            src: "{{ spool.path }}/bundle/{{ item }}"
            dest: "{{ prepared.stdout | regex_findall('(?m)^brig: ready ([^\\r\\n]+)') | first }}/{{ item }}"
            mode: "0600"
          loop: "{{ prepared.stdout | regex_findall('(?m)^brig: lacks (\\S+)') }}"
          changed_when: false

        - name: Verify and install it on the host
          ansible.builtin.script:
            cmd: "{{ (spool.path + '/install.sh') | quote }} install"
            executable: /bin/sh
          timeout: "{{ brig_timeout | default(3600) }}"
          register: installed
          changed_when: installed.stdout | default('') is search('"changed". true')

        - name: Show its warnings
          ansible.builtin.debug:
            msg: "{{ installed.stdout_lines | select('match', 'warning:') }}"
          when: installed.stdout_lines | select('match', 'warning:') | list | length > 0

      always:
        - name: Remove the folder of this run
          ansible.builtin.file:
            path: "{{ spool.path }}"
            state: absent
          changed_when: false
          run_once: true
          delegate_to: localhost
          become: false
