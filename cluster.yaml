# An autoscaling cluster on AWS, for Ray's cluster launcher. docs/clusters.md has the steps.
#
# Replace the subnet and the security group with your own. The group should admit traffic from
# itself, and SSH from your own network only. Do not delete those lines: Ray would then make a
# group of its own, with SSH open to the world.
cluster_name: raysis
max_workers: 32
upscaling_speed: 32  # every node that is wanted, at once
idle_timeout_minutes: 5
auth_mode: token  # `ray up` makes ~/.ray/auth_token if there is none, and gives it to every node

# The image fixes Python and Ray on every node. Launch with the same version of Ray.
docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: raysis
  run_options:
    - --ulimit nofile=65536:65536
  head_run_options:  # keep study folders in ~/studies, which outlives the container
    - --volume /home/ubuntu/studies:/home/ray/studies

provider:
  type: aws
  region: us-west-2
  use_internal_ips: true  # reach it through your VPN or a bastion host
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:  # holds the study folder and the coordinator, and runs no simulations
    resources: {CPU: 0}
    node_config:
      InstanceType: m6i.xlarge
      ImageId: &host ami-0a2b85e15b7c0ac34  # Ray's own for us-west-2. Any Ubuntu with Docker will do
      SubnetIds: [subnet-REPLACE]
      SecurityGroupIds: [sg-REPLACE]
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 256, DeleteOnTermination: false}
  simulation:
    min_workers: 0
    max_workers: 32
    resources: {CPU: 32}
    node_config:
      InstanceType: c6i.8xlarge
      ImageId: *host
      SubnetIds: [subnet-REPLACE]
      SecurityGroupIds: [sg-REPLACE]
      InstanceMarketOptions: {MarketType: spot}  # a lost node costs only its runs in flight

file_mounts:
  ~/raysis: .
cluster_synced_files: []
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv", "**/.venv/**", "**/runs", "**/runs/**"]

initialization_commands:
  - mkdir -p ~/studies

# Add what installs your simulator's programs. Without this key, Ray would run commands of its own.
setup_commands: []

# Workers get ~/raysis from the head, so one that starts days later installs the head's versions.
head_setup_commands:
  - pip install ~/raysis "ray[default]==2.61.0" boto3
  - pip list --format=freeze > ~/raysis/head-versions.txt
worker_setup_commands:
  - pip install ~/raysis "ray[default]==2.61.0" --constraint ~/raysis/head-versions.txt

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
